import { fitModel, withTable } from "../../../api/fit-model.ts";
import { checkOptionNames } from "../../../data/checks.ts";
import { named } from "../../../data/errors.ts";
import { checkTable, columnNames, snapshot, type Table } from "../../../data/table.ts";
import { Run } from "../../../engine/run.ts";
import { listed } from "../../../fit/additive/record.ts";
import type { ModelSpec, TermDescription } from "../../../model/formula/description.ts";
import { inputKey } from "../../../model/formula/formula.ts";
import type { SelectionStep } from "../../../model/steps.ts";
import { readContest } from "./candidates.ts";
import { ForwardFit, withSelection } from "./forward-fit.ts";
import { FORWARD_OPTIONS, type ForwardOptions, readSettings } from "./options.ts";
import { type Pool, readPool, termText } from "./pool.ts";
import { type Move, type Search, Stepper } from "./search.ts";

/** Each chosen predictor once, in the last form that it took. */
function chosenMoves({ steps, best }: Search): Move[] {
  const moves = steps.slice(0, best + 1).flatMap(({ move }) => move ?? []);
  return [...new Map(moves.map((move) => [move.candidate, move])).values()];
}

const termOf = ({ candidate: { term, bend }, isCurve }: Move): TermDescription =>
  isCurve && bend ? bend.term : { ...term, at: undefined };

function formulaOf({ base: { response, failures }, baseText }: Pool, moves: Move[]): string {
  const terms = moves.map(({ candidate: { term, bend }, isCurve }) =>
    isCurve ? `s(${termText(term)}, basis="osullivan", k=${bend?.k})` : termText(term),
  );
  const left = failures ? `cbind(${inputKey(response)}, ${inputKey(failures)})` : inputKey(response);
  return `${left} ~ ${[...baseText, ...terms].join(" + ") || 1}`;
}

function pathOf({ steps, best }: Search): SelectionStep[] {
  return steps.map(({ move, ...figures }, step) => ({
    term: !move ? "(start)" : move.isCurve ? `s(${move.candidate.name})` : move.candidate.name,
    score: move?.score ?? 0,
    ...figures,
    kept: step <= best,
  }));
}

function warningsOf({ wasCut, best, unfitted }: Search): string[] {
  const names = listed(Array.from(unfitted, ({ name }) => name));
  return [
    ...(wasCut ? [`the criterion was still falling after ${best} steps; raise maxSteps`] : []),
    ...(names
      ? [
          `${names} scored well but could not be fitted: there are too few rows for more terms, a predictor has extreme values, or the fit lies at the edge of what the link allows`,
        ]
      : []),
  ];
}

export async function selectFrom(pool: Pool, table: Table, options: ForwardOptions): Promise<ForwardFit> {
  const settings = readSettings(options);
  const run = new Run(options);
  const contest = await run.part(0.05, () => readContest(run, pool, table, options, settings));
  const search = await new Stepper(run, contest, settings).search();
  const moves = chosenMoves(search);

  const { family, link, theta, weights, offset, trials } = options;
  const chosen = { ...pool.base, terms: [...pool.base.terms, ...moves.map(termOf)] };
  const fitted = await fitModel(run, chosen, table, { family, link, theta, weights, offset, trials, optimizer: "sop" });
  const { diagnostics } = fitted.record;
  diagnostics.warnings = [...new Set([...contest.warnings, ...warningsOf(search), ...diagnostics.warnings])];
  run.finish();
  return new ForwardFit(
    withSelection(withTable(fitted, table), {
      selected: moves.map(({ candidate }) => candidate.name),
      formula: formulaOf(pool, moves),
      rule: settings.rule,
      candidates: contest.candidates.length,
      path: pathOf(search),
    }),
  );
}

/**
 * Chooses which of many predictors belong in an additive model, and which of those need a curve (Kauermann, Ormerod and
 * Wand). The cost is linear in the rows and in the candidates.
 * @param model A formula that lists the candidates. A dot is every other column.
 * @example
 * const fit = await forwardSelect("spam ~ . - id", mail, { family: "binomial" });
 * console.log(fit.selected);
 */
export function forwardSelect(
  model: string | ModelSpec,
  data: Table,
  options: ForwardOptions = {},
): Promise<ForwardFit> {
  return named("forwardSelect", async () => {
    checkOptionNames(options, FORWARD_OPTIONS);
    const table = snapshot(checkTable(data));
    return selectFrom(readPool(model, columnNames(table), options), table, options);
  });
}

// The result of a selection: an additive model's fit, and how it was chosen.
import { Fit, insideOf } from "../../../api/fit.ts";
import { load } from "../../../api/load.ts";
import type { Field, SavedFit } from "../../../api/saved.ts";
import type { Summary } from "../../../api/summary.ts";
import { table } from "../../../api/summary-text.ts";
import type { Fitted } from "../../../inference/problem.ts";
import type { SelectionStep } from "../../../model/steps.ts";
import { RULE_NAMES, type Rule } from "./options.ts";

export interface Selection {
  selected: string[];
  formula: string;
  rule: Rule;
  candidates: number;
  path: SelectionStep[];
}

type Selected = Fitted & { selection: Selection };

/** A refit keeps the chosen terms, and so the record of their choice. */
export function withSelection(fitted: Fitted, selection: Selection): Selected {
  const { problem } = fitted;
  return {
    ...fitted,
    selection,
    problem: problem && {
      ...problem,
      refit: async (run, options) => withSelection(await problem.refit(run, options), selection),
    },
  };
}

const selectionOf = (fit: Fit): Selection => structuredClone((insideOf(fit) as Selected).selection);

function pathText({ selected, candidates, rule, path }: Selection): string {
  const cells = path.map(({ term, score, criterion, edf, n, kept }, step) => [
    term,
    step === 0 ? "" : score.toFixed(2),
    criterion.toFixed(2),
    edf.toFixed(2),
    String(n),
    kept ? "" : "not kept",
  ]);
  return [
    `Forward selection chose ${selected.length} of ${candidates} candidates. Standard errors and p-values ignore that choice.`,
    "",
    ...table(["", "score", rule.toUpperCase(), "edf", "n", ""], cells),
  ]
    .join("\n")
    .trimEnd();
}

/** The model that forward selection chose. Its bands, tests and bootstrap take that model as given. */
export class ForwardFit extends Fit {
  /** The candidates that were chosen, in the order in which they entered. */
  readonly selected: string[];
  /** The chosen model, as `gam` takes it. */
  readonly formula: string;
  readonly path: SelectionStep[];

  /** @internal */
  constructor(inside: Fitted) {
    super(inside);
    ({ selected: this.selected, formula: this.formula, path: this.path } = selectionOf(this));
  }

  override summary(): Summary & { selection: Selection } {
    const plain = super.summary();
    const selection = selectionOf(this);
    return Object.defineProperty({ ...plain, selection }, "toString", {
      value: () => `${plain}\n\n${pathText(selection)}`,
    });
  }

  override toJSON(): SavedFit {
    const saved = { ...super.toJSON(), selection: selectionOf(this) };
    return saved;
  }
}

export function openForward(saved: Field): ForwardFit {
  const own = saved.get("selection");
  const selection = {
    selected: own.get("selected").list((name) => name.text()),
    formula: own.get("formula").text(),
    rule: own.get("rule").choice(RULE_NAMES),
    candidates: own.get("candidates").positive(),
    path: own.get("path").list((step) => ({
      term: step.get("term").text(),
      score: step.get("score").number(),
      criterion: step.get("criterion").number(),
      edf: step.get("edf").number(),
      n: step.get("n").positive(),
      kept: step.get("kept").boolean(),
    })),
  };
  return new ForwardFit(withSelection(insideOf(load(saved.value as SavedFit)), selection));
}

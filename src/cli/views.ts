// The curves that the command reports: each smooth term's, and the mean of a model with one covariate.
import { cellsOf, readNumbers } from "../data/column.ts";
import type { FileTable } from "../files/table.ts";
import type { Fit, PredictOptions } from "../index.ts";
import { LINKS } from "../kernels/links.ts";
import { evenlySpaced, extent, gather } from "../math/vector.ts";
import { cellsOfExpression, codeLevels, findLevels, holdsLabels, readExpression } from "../model/additive/variables.ts";
import { readFamily } from "../model/families.ts";
import type { Input, ModelDescription, TermDescription } from "../model/formula/description.ts";
import { inputLabel } from "../model/formula/formula.ts";
import { print } from "../model/formula/syntax.ts";
import { applyLink } from "../model/model.ts";
import type { Marks } from "../plot/curve-panel.ts";
import type { FitFlags } from "./flags.ts";
import { inputsOf, namesIn } from "./model.ts";

type Columns = FileTable["columns"];
type Points = Record<string, Float64Array>;
type SmoothTerm = Extract<TermDescription, { kind: "smooth" }>;

export interface Curve {
  label: string;
  /** Of a factor as `by`. */
  level?: string;
  /** What to predict, and the covariate's values there. */
  at: Points;
  x: Float64Array;
  options: PredictOptions;
  /** The rows behind it, for a plot. */
  marks(): Marks;
}

/** Curves that share their axes. */
export interface View<C extends Curve = Curve> {
  xName: string;
  yName: string;
  dates: boolean;
  curves: C[];
}

const isFactor = ({ expression, asFactor }: Input, columns: Columns): boolean =>
  asFactor || ("column" in expression && holdsLabels(columns[expression.column]));

/** The one column that the mean depends on, offsets aside, if there is just one and it is a quantity. */
export function soleCovariate({ terms }: ModelDescription, columns: Columns): string | undefined {
  const inputs = terms.filter(({ kind }) => kind !== "offset").flatMap(inputsOf);
  const names = namesIn(inputs);
  const hasLevels = terms.some(({ kind }) => kind === "random") || inputs.some((input) => isFactor(input, columns));
  return names.length === 1 && !hasLevels ? names[0] : undefined;
}

/** The label that counts as success, if the response is two labels. */
export function successOf({ response }: ModelDescription, columns: Columns): string | undefined {
  if (!isFactor(response, columns) || !("column" in response.expression)) return undefined;
  return findLevels(cellsOf("the response", columns[response.expression.column]))[1];
}

function fittedRows(fitted: Float64Array): Uint32Array {
  return new Uint32Array(fitted.length).map((_, row) => row).filter((row) => !Number.isNaN(fitted[row]));
}

const pointCount = ({ points }: FitFlags, k: number): number => points ?? Math.max(200, 4 * k);

function responseName(model: ModelDescription, columns: Columns, { trials }: FitFlags): string {
  const name = print(model.response.expression);
  const success = successOf(model, columns);
  if (success !== undefined) return `${name} = ${success}`;
  if (model.failures) return `share of ${name}`;
  return trials === undefined ? name : `${name} / ${trials}`;
}

export function meanView(fit: Fit, model: ModelDescription, columns: Columns, flags: FitFlags): View | undefined {
  const name = soleCovariate(model, columns);
  if (name === undefined) return undefined;
  const fitted = fit.fitted();
  const rows = fittedRows(fitted);
  const { values, dates } = readNumbers(name, columns[name]);
  const observed = gather(values, rows);
  const x = evenlySpaced(...extent(observed), pointCount(flags, Math.max(0, ...fit.terms.map(({ k }) => k))));
  const hasOffset = flags.offset !== undefined || model.terms.some(({ kind }) => kind === "offset");

  function marks(): Marks {
    const residuals = gather(fit.residuals({ type: hasOffset ? "working" : "response" }), rows);
    if (!hasOffset) return { x: observed, y: residuals.map((residual, i) => fitted[rows[i]] + residual) };
    // The curve is at offset 0, so the rows move there too. With the log link that makes them rates.
    const link = LINKS[readFamily(flags).link];
    const eta = fit.predict({ [name as string]: observed }, { scale: "link" });
    const slopes = applyLink(link, eta.slice(), 1);
    return { x: observed, y: applyLink(link, eta).map((mean, i) => mean + slopes[i] * residuals[i]) };
  }

  const yName = responseName(model, columns, flags) + (hasOffset ? " at offset 0" : "");
  return { xName: name, yName, dates, curves: [{ label: "mean", at: { [name]: x }, x, options: {}, marks }] };
}

/** Arithmetic on columns cannot be undone, so its curve is taken at rows of the data: the first past each even point. */
function spreadRows(values: Float64Array, rows: Uint32Array, count: number): Uint32Array {
  const sorted = rows.toSorted((a, b) => values[a] - values[b]);
  let next = 0;
  const chosen = Array.from(evenlySpaced(...extent(gather(values, rows)), count), (point) => {
    while (next < sorted.length - 1 && values[sorted[next]] < point) next++;
    return sorted[next];
  });
  return Uint32Array.from(new Set(chosen));
}

function levelsOf(by: Input, columns: Columns, rows: Uint32Array): [level: string, rows: Uint32Array][] {
  const cells = cellsOfExpression("the data", columns, by.expression);
  const levels = findLevels(cells);
  const codes = codeLevels(cells, levels);
  return levels.map((level, code) => [level, rows.filter((row) => codes[row] === code)]);
}

function termView(fit: Fit, term: SmoothTerm, columns: Columns, rows: Uint32Array, flags: FitFlags): View {
  const { x: covariate, by } = term;
  const xName = inputLabel(covariate);
  const stem = `s(${xName})${by ? `:${inputLabel(by)}` : ""}`;
  const { values, dates } = readExpression("the data", columns, covariate.expression);
  const pointsAt = (own: Uint32Array): Points =>
    Object.fromEntries(
      namesIn([covariate]).map((name) => [name, gather(readNumbers(name, columns[name]).values, own)]),
    );

  function curveOf(level: string | undefined, own: Uint32Array): Curve {
    const label = stem + (level ?? "");
    const options = { include: label };
    const observed = gather(values, own);
    const count = pointCount(flags, fit.terms.find((other) => other.label === label)?.k ?? 0);
    const spread = "column" in covariate.expression ? undefined : spreadRows(values, own, count);
    const x = spread ? gather(values, spread) : evenlySpaced(...extent(observed), count);

    function marks(): Marks {
      // Those of other families scatter too widely to show the curve, and a numeric `by` puts them on another scale.
      if (readFamily(flags).name !== "gaussian" || (by && level === undefined)) return { x: observed };
      const residuals = fit.residuals({ type: "working" });
      return { x: observed, y: fit.predict(pointsAt(own), options).map((value, i) => value + residuals[own[i]]) };
    }
    return { label, level, at: spread ? pointsAt(spread) : { [xName]: x }, x, options, marks };
  }

  const groups = by && isFactor(by, columns) ? levelsOf(by, columns, rows) : [[undefined, rows] as const];
  const curves = groups.filter(([, own]) => own.length > 0).map(([level, own]) => curveOf(level, own));
  return { xName, yName: stem, dates, curves };
}

/** Each level's curve spans that level's own rows. */
export function termViews(fit: Fit, { terms }: ModelDescription, columns: Columns, flags: FitFlags): View[] {
  const rows = fittedRows(fit.fitted());
  return terms.flatMap((term) => (term.kind === "smooth" ? [termView(fit, term, columns, rows, flags)] : []));
}

// The rows of a selection, and each candidate as parts that a model can take on: a line, and a bend to add to it.
import { isFree } from "../../../basis/directions.ts";
import { FEW_VALUES } from "../../../basis/options.ts";
import { suggestion } from "../../../data/checks.ts";
import { checkLength } from "../../../data/column.ts";
import { InputError, quote } from "../../../data/errors.ts";
import { countDistinct } from "../../../data/observations.ts";
import type { Table } from "../../../data/table.ts";
import type { Run } from "../../../engine/run.ts";
import { type AdditiveData, readRows } from "../../../fit/additive/data.ts";
import { listed } from "../../../fit/additive/record.ts";
import { countingRows } from "../../../fit/additive/rows.ts";
import { type BoundTerm, bindTerms, resolveTerms } from "../../../fit/additive/terms.ts";
import { VariableReader } from "../../../fit/additive/variable-reader.ts";
import { bulkWidth } from "../../../math/bulk.ts";
import { extent, gather } from "../../../math/vector.ts";
import { Layout } from "../../../model/additive/layout.ts";
import { buildPart, type Part, type Smooth } from "../../../model/additive/parts.ts";
import type { Frame } from "../../../model/additive/variables.ts";
import type { TermDescription } from "../../../model/formula/description.ts";
import { inputLabel } from "../../../model/formula/formula.ts";
import { print } from "../../../model/formula/syntax.ts";
import type { ForwardOptions, Settings } from "./options.ts";
import type { LinearTerm, Pool } from "./pool.ts";

/** What a candidate is scored on: sparse rows, and directions among their coefficients. */
export interface Probe {
  layout: Layout;
  /** The constant, then the `lines` unpenalized directions, then those of the bend under a unit penalty. */
  directions: Float64Array[];
  lines: number;
}

export interface Candidate {
  name: string;
  term: LinearTerm;
  /** Of a number, a factor or an interaction. */
  line: Part;
  /** The penalized part of a number's curve, and the whole curve as a term. */
  bend?: { part: Part; k: number; term: TermDescription };
  probe: Probe;
  /** 1 for each row that lacks it, if any does. */
  missing?: Uint8Array;
}

export interface Contest {
  /** The rows that the starting model can use. A candidate's column may have NaNs. */
  data: AdditiveData;
  /** The terms that are in every model, and their layout. */
  kept: BoundTerm[];
  start: Layout;
  candidates: Candidate[];
  warnings: string[];
}

/** More columns than this, and a factor is surely an identifier or a random effect. */
const MOST_LEVELS = 100;

/** A value this many times the width of the rest away hides a line, by its leverage. A curve holds out for longer. */
const FURTHEST = { line: 10, curve: 1000 };

function hasFarValues(x: Float64Array, form: keyof typeof FURTHEST): boolean {
  const [[low, high], width] = [extent(x), bulkWidth(x)];
  return width > 0 && high - low > FURTHEST[form] * width;
}

const unitVector = (size: number, j: number): Float64Array => new Float64Array(size).fill(1, j, j + 1);
const layoutOf = ({ variables }: AdditiveData, parts: Part[]): Layout =>
  new Layout({ variables, parts: parts.map(({ spec }) => spec) }, { parts });

/** A B-spline basis holds its own constant and line, so one run of four entries a row serves the whole score. */
function splitCurve(whole: Part, data: AdditiveData): { part: Part; probe: Probe } {
  const smooth = whole.smooth as Smooth;
  const all = smooth.directions(() => smooth.sums(data.frame), true);
  const stiffest = Math.max(...all.map(({ squares }) => squares[0]));
  const penalized = all
    .filter((direction) => !isFree(direction))
    .map(({ vector, squares }) => ({ vector, squares: [squares[0] / stiffest] }));
  const directions = [
    new Float64Array(whole.size).fill(1),
    ...all.filter(isFree).map(({ vector }) => vector),
    ...penalized.map(({ vector, squares }) => vector.map((value) => value / Math.sqrt(squares[0]))),
  ];
  return {
    part: { ...whole, smooth: { ...smooth, directions: () => penalized } },
    probe: { layout: layoutOf(data, [whole]), directions, lines: 1 },
  };
}

export async function readContest(
  run: Run,
  { base, offered, formula }: Pool,
  table: Table,
  options: ForwardOptions,
  settings: Settings,
): Promise<Contest> {
  new VariableReader(table, formula).checkColumns(base.response);
  const reader = new VariableReader(table, base.formula);
  const kept = bindTerms(base, reader);
  const rows = readRows(reader, base, settings.family, options);
  const data = { ...rows, variables: [...rows.variables], frame: [...rows.frame] };
  const start = new Layout(resolveTerms(kept, rows, base.formula, new Map()).spec);
  const counting = countingRows(data);
  const leftOut = new Map<string, string[]>();
  const candidates: Candidate[] = [];
  const stretched: string[] = [];

  // The candidates have a reader of their own, so that their missing values drop no rows yet.
  const offers = new VariableReader(table, formula);
  const first = data.frame.length;
  function read(term: LinearTerm): number[] {
    const indices = term.inputs.map((input) => first + offers.add(input, "either"));
    for (let index = data.frame.length - first; index < offers.frame.length; index++) {
      const column = offers.frame[index];
      checkLength(offers.variables[index].label, column.length, print(base.response.expression), data.inputRows);
      data.variables.push(offers.variables[index]);
      data.frame.push(data.kept ? gather(column, data.kept) : column);
    }
    return indices;
  }

  /** The candidate, or why it cannot be one. */
  function build(name: string, term: LinearTerm): Candidate | string {
    const indices = read(term);
    const lacks = (row: number): boolean => indices.some((index) => Number.isNaN(data.frame[index][row]));
    const present = counting.filter((row) => !lacks(row));
    if (2 * present.length < counting.length) return "missing in more than half of the rows";
    const frame: Frame = [];
    for (const index of indices) frame[index] = gather(data.frame[index], present);
    const own = { ...data, frame, y: gather(data.y, present), weights: undefined };
    const distinct = Math.min(
      ...indices.map((index) => countDistinct(frame[index], undefined, settings.k + FEW_VALUES)),
    );
    if (distinct < 2) return "constant";
    const partOf = (bound: BoundTerm): Part =>
      buildPart(resolveTerms([bound], own, formula, new Map(), true).spec.parts[0], data.variables);
    const line = partOf({ kind: "linear", label: name, variables: indices });
    if (line.size > Math.min(MOST_LEVELS, present.length / 2)) return "factors with too many levels";
    const missing = present.length < counting.length ? Uint8Array.from(data.y, (_, row) => +lacks(row)) : undefined;

    const { curves } = settings;
    const isNumber = indices.length === 1 && !data.variables[indices[0]].levels;
    const mayBend =
      isNumber && distinct >= FEW_VALUES && (typeof curves === "boolean" ? curves : curves.includes(name));
    if (isNumber && hasFarValues(frame[indices[0]], mayBend ? "curve" : "line")) stretched.push(name);
    if (!mayBend) {
      const layout = layoutOf(data, [start.parts[0], line]);
      const directions = Array.from({ length: 1 + line.size }, (_, j) => unitVector(1 + line.size, j));
      return { name, term, line, missing, probe: { layout, directions, lines: line.size } };
    }
    const k = Math.min(settings.k, distinct);
    const curve: TermDescription = { kind: "smooth", x: term.inputs[0], options: { basis: "osullivan", k } };
    const [, bound] = bindTerms({ ...base, terms: [curve] }, offers);
    const { part, probe } = splitCurve(partOf({ ...bound, variable: indices[0] } as BoundTerm), own);
    return { name, term, line, missing, probe, bend: { part, k, term: curve } };
  }

  const names = offered.map(({ inputs }) => inputs.map(inputLabel).join(":"));
  for (const name of typeof settings.curves === "boolean" ? [] : settings.curves) {
    if (!names.includes(name))
      throw new InputError(`curves names ${quote(name)}, which is not a candidate${suggestion(name, names)}`);
  }
  await run.loop(offered.length, (j) => {
    const candidate = build(names[j], offered[j]);
    if (typeof candidate !== "string") candidates.push(candidate);
    else leftOut.set(candidate, [...(leftOut.get(candidate) ?? []), names[j]]);
  });
  const warnings = Array.from(leftOut, ([reason, own]) => `candidates left out as ${reason}: ${listed(own)}`);
  if (candidates.length === 0) throw new InputError(`no candidate can be used; ${warnings.join("; ")}`);
  if (stretched.length > 0)
    warnings.push(
      `a few values of ${listed(stretched)} lie so far from the rest that they may hide an effect; transform the predictor, or drop those rows`,
    );
  return { data, kept, start, candidates, warnings: [...offers.warnings, ...warnings] };
}

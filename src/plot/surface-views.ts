// A term of two covariates as points on a grid. With a third, it is cut at that one's quartiles.
import { checkInteger } from "../data/checks.ts";
import { MILLISECONDS_A_DAY } from "../data/column.ts";
import { quantile } from "../math/quantile.ts";
import { evenlySpaced, gather } from "../math/vector.ts";
import { columnsOf } from "../model/additive/variables.ts";
import type { Anatomy, Covariate, Points, Term } from "./anatomy.ts";
import type { Axis, Grid } from "./grids.ts";
import { type Curve, type Marks, NO_ROWS, rowsAtLevel, type View } from "./views.ts";

const MOST_A_SIDE = 200;

/** The columns that a term's grid runs along. Undefined unless it has two or three covariates, each of its own column. */
export function sidesOf({ variables }: Anatomy, term: Term): string[] | undefined {
  const own = term.variables.map((index) => variables[index]);
  const names = own.flatMap((variable) => [...new Set(columnsOf(variable))]);
  const areApart = names.length === own.length && new Set(names).size === own.length;
  return areApart && (own.length === 2 || own.length === 3) && own.every(({ levels }) => !levels) ? names : undefined;
}

function cutsOf(anatomy: Anatomy, third?: Covariate): { name?: string; held: Points }[] {
  if (!third) return [{ held: {} }];
  const { name, range, dates } = third;
  const values = anatomy.rows ? gather(anatomy.column(name), anatomy.rows) : Float64Array.from(range);
  return [...new Set([0.25, 0.5, 0.75].map((share) => quantile(values, share)))].map((value) => ({
    name: `${name} = ${dates ? new Date(value * MILLISECONDS_A_DAY).toISOString() : +value.toPrecision(6)}`,
    held: { [name]: value },
  }));
}

/** The first covariate runs fastest. The marks are the rows' places. */
export function surfaceView(anatomy: Anatomy, term: Term, points: number = 40): View {
  const count = Math.min(checkInteger("points", points, 2), MOST_A_SIDE);
  const [first, second, third] = (sidesOf(anatomy, term) as string[]).map((name) =>
    anatomy.covariate("a column", name),
  );
  const [across, up] = [first, second].map((covariate) => evenlySpaced(...anatomy.span(covariate), count));
  const x = new Float64Array(count * count).map((_, at) => across[at % count]);
  const y = x.map((_, at) => up[Math.floor(at / count)]);
  const cuts = cutsOf(anatomy, third);
  const curves = term.members.flatMap(({ label, level }): Curve[] => {
    const rows = rowsAtLevel(anatomy, term.by, level);
    if (rows?.length === 0) return [];
    const marks = (): Marks =>
      rows && !third
        ? { x: gather(anatomy.column(first.name), rows), y: gather(anatomy.column(second.name), rows) }
        : NO_ROWS;
    const levelName = level === undefined ? undefined : anatomy.variables[term.by as number].levels?.[level];
    return cuts.map(({ name, held }) => ({
      label,
      level: name && levelName !== undefined ? `${levelName}, ${name}` : (name ?? levelName),
      at: { ...held, [first.name]: x, [second.name]: y },
      x,
      second: { values: y, cut: name },
      options: { include: label },
      marks,
    }));
  });
  const axis = { name: second.name, dates: second.dates };
  return { xName: first.name, yName: term.label, dates: first.dates, second: axis, curves };
}

/** One for each smooth of several covariates. */
export function surfaceViews(anatomy: Anatomy, points?: number): View[] {
  return anatomy.terms
    .filter((term) => term.kind === "surface" && sidesOf(anatomy, term))
    .map((term) => surfaceView(anatomy, term, points));
}

/** A member of a surface's view, with these heights. */
export function gridOfView(
  view: Omit<View, "curves">,
  { label, x, second }: Pick<Curve, "label" | "x" | "second">,
  heights: Float64Array,
  marks: Marks = NO_ROWS,
): Grid {
  const count = Math.sqrt(x.length);
  const { values, cut } = second as NonNullable<Curve["second"]>;
  const axisOf = ({ name, dates }: NonNullable<View["second"]>, nodes: Float64Array): Axis => ({
    name,
    kind: dates ? "date" : "number",
    values: nodes,
  });
  return {
    x: axisOf({ name: view.xName, dates: view.dates }, x.slice(0, count)),
    y: axisOf(
      view.second as NonNullable<View["second"]>,
      values.filter((_, at) => at % count === 0),
    ),
    z: { name: cut ? `${label} at ${cut}` : label, kind: "number", values: heights },
    rows: marks.y && { x: marks.x, y: marks.y },
  };
}

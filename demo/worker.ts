// Everything that needs the rows happens here, so the page stays live whatever the size of the file.
import { bootstrap, createEngine, type Fit, type GamOptions, gam, smooth, sweep } from "splinery";
import { sweepAround } from "splinery/plot";
import { serve } from "splinery/worker";
import { type ColumnRequest, type OpenOptions, openTable, readTable } from "../src/files/table.ts";
import { describeFormula } from "../src/model/formula/formula.ts";
import { allInputs, namesIn } from "../src/model/formula/inputs.ts";
import { Anatomy } from "../src/plot/anatomy.ts";
import { surfaceViews } from "../src/plot/surface-views.ts";
import { type Curve, type Marks, meanView, termViews, type View } from "../src/plot/views.ts";
import { advice } from "./advice.ts";

export type Reading = Pick<OpenOptions, "decimal" | "dates" | "na">;
export type Model = { x: string; y: string } | { formula: string };
export type Options = Pick<GamOptions, "family" | "criterion" | "engine" | "signal" | "onProgress">;
export type Panel = Omit<View, "curves"> & { curves: (Omit<Curve, "marks"> & { marks: Marks })[]; thinned: boolean };

/** Finding the numeric columns takes a pass for each, so only a small file gets that. */
const MOST_BYTES_TO_PROBE = 2e6;
/** More dots than this could not be redrawn at each move of λ. */
const MOST_DOTS = 2000;

const sourceOf = (file: File) => ({ name: file.name, chunks: file.stream(), size: file.size });

/** The names of the columns, and the first two that hold numbers or dates. */
async function describe(file: File, reading: Reading): Promise<{ names: string[]; axes: string[] }> {
  const table = await openTable(sourceOf(file), reading);
  table.close();
  const axes: string[] = [];
  for (const name of file.size > MOST_BYTES_TO_PROBE ? [] : table.names.slice(0, 20)) {
    // One that is in doubt is taken, and the fit then says what the doubt is.
    const read = await readTable(sourceOf(file), [[name, "any"]], reading).catch(() => undefined);
    const cells = Array.from((read?.columns[name] ?? []) as Iterable<unknown>);
    if (!cells.some((cell) => typeof cell === "string") && axes.push(name) === 2) break;
  }
  return { names: table.names, axes: axes.length === 2 ? axes : table.names.slice(0, 2) };
}

async function fitFile(file: File, reading: Reading, model: Model, options: Options) {
  const requests: ColumnRequest[] =
    "formula" in model
      ? namesIn(allInputs(describeFormula(model.formula))).map((name) => [name, "any"])
      : [
          [model.y, options.family === "binomial" ? "any" : "number"],
          [model.x, "quantity"],
        ];
  const half = (done: number) => (fraction: number) => options.onProgress?.((done + fraction) / 2);
  const { columns, notes } = await readTable(sourceOf(file), requests, {
    ...reading,
    advice,
    signal: options.signal,
    onProgress: ({ fraction = 0 }) => half(0)(fraction),
  });
  const rest = { ...options, onProgress: half(1) };
  const fit = await ("formula" in model
    ? gam(model.formula, columns, rest)
    : smooth(columns[model.x], columns[model.y], { ...rest, names: model }));
  return { fit, notes };
}

/** The mean if it has one covariate, and otherwise each smooth. */
function panelsOf(fit: Fit): Panel[] {
  const anatomy = new Anatomy(fit);
  const terms = anatomy.covariates.length === 1 ? [] : [...termViews(anatomy), ...surfaceViews(anatomy)];
  const views = terms.length > 0 || anatomy.covariates.length === 0 ? terms : [meanView(anatomy)];
  const stride = Math.ceil(fit.n / MOST_DOTS);
  const thin = (values: Float64Array): Float64Array => values.filter((_, i) => i % stride === 0);
  return views.map((view) => ({
    ...view,
    thinned: stride > 1,
    curves: view.curves.map((curve) => {
      const { x, y } = curve.marks();
      return { ...curve, marks: { x: thin(x), y: y && thin(y) } };
    }),
  }));
}

const served = { bootstrap, createEngine, describe, fitFile, panelsOf, sweep, sweepAround };
export type Served = typeof served;
serve(served);

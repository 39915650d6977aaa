// A sandwich smoother from its data: the size of each basis, the choice of λ, and the figures that are reported.

import { buildBasis } from "../../basis/kinds.ts";
import { specFor, type Term } from "../../basis/options.ts";
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import { fitWarnings } from "../../fit/curve-record.ts";
import { isCrowded } from "../../fit/growth.ts";
import { residualDf } from "../../fit/likelihood.ts";
import type { Choice } from "../../fit/options.ts";
import type { FitRecord } from "../../fit/record.ts";
import { Axis } from "../../model/grid/axis.ts";
import { GridModel, gridLabel } from "../../model/grid/grid-model.ts";
import { GRID_CRITERIA, type GridCriterion, LEAST_SQUARE, misfit } from "./criteria.ts";
import type { GridData } from "./grid-data.ts";
import { project, solve } from "./projection.ts";
import { type Found, Search } from "./search.ts";

type Projected = Awaited<ReturnType<typeof project>>;

export interface GridFit {
  data: GridData;
  projection: Projected;
  choice: Choice;
  model: GridModel;
  record: FitRecord;
}

const FIRST_K = 40;
const LARGEST_DEFAULT_K = 160;

export function checkCriterion({ criterion }: Choice, { means }: GridData): void {
  if (means && criterion !== "gcv")
    throw new InputError(
      `criterion is "${criterion}"; binned or filled cells are not independent, so it must be "gcv"`,
    );
  if (!GRID_CRITERIA.includes(criterion as GridCriterion))
    throw new InputError(
      `criterion is "${criterion}"; for a sandwich smoother it is one of ${GRID_CRITERIA.join(", ")}`,
    );
}

/** The sums of squares about the fit and about the mean, unit-free, and the sum of the logs of the weights. */
function residualSums(data: GridData, model: GridModel): Record<"rss" | "spread" | "logWeights", number> {
  const { cellOf, weights, offset, unit } = data;
  const [observed, fitted] = [data.observed(), data.fitted(model)];
  let [rss, squares, total, mass, logWeights] = [0, 0, 0, 0, 0];
  for (let row = 0; row < observed.length; row++) {
    if (cellOf && cellOf[row] < 0) continue;
    const weight = weights?.[row] ?? 1;
    const value = (observed[row] - offset) / unit;
    rss += weight * ((observed[row] - fitted[row]) / unit) ** 2;
    squares += weight * value * value;
    total += weight * value;
    mass += weight;
    if (weights) logWeights += Math.log(weight);
  }
  return { rss, spread: Math.max(squares - (total * total) / mass, 0), logWeights };
}

/** The same basis, at the λ of a choice. `known` is that λ, if it has been found already. */
export async function finish(
  run: Run,
  data: GridData,
  projection: Projected,
  choice: Choice,
  known?: Found,
): Promise<GridFit> {
  const { axes } = projection;
  const { offset, unit, n, means } = data;
  const search = new Search(projection, unit, choice);
  const { lambda, atBoundary } = known ?? (await search.run(run));
  const unsettled = axes.find((axis, a) => lambda[a] === 0 && axis.seen < axis.size);
  if (unsettled) {
    throw new InputError(
      `lambda is 0 along ${unsettled.lines.name}, whose values settle only ${unsettled.seen} of its ${unsettled.size} coefficients; lower k, or give a λ above 0`,
    );
  }
  const scores = search.scorer.at(lambda[0], lambda[1]);
  const { edf } = scores;
  if (means && choice.scale === undefined && n - edf < 1)
    throw new InputError(`the edf is ${edf.toFixed(1)} with only ${n} observations; raise lambda, or use fewer bins`);
  const binning = means && { means, cellVariance: scores.keptNoise / edf };
  const parts = { axes, lambda, offset, unit, coefficients: solve(projection, lambda), binning };
  const { rss, spread, logWeights } = means
    ? residualSums(data, new GridModel({ ...parts, scale: 1 }))
    : { rss: scores.rss, spread: projection.spread, logWeights: 0 };
  const scale = choice.scale === undefined ? rss / residualDf(n, edf) || LEAST_SQUARE : choice.scale / unit / unit;
  const logLik = logWeights / 2 - misfit(rss, n, unit, choice.scale);
  const { backend, reason, warnings } = run.diagnostics();
  const k = axes[0].size * axes[1].size;
  const record: FitRecord = {
    ...{ response: data.response, family: "gaussian", link: "identity", n, lambda, edf, logLik },
    scale: choice.scale ?? scale * unit * unit,
    scaleIsKnown: choice.scale !== undefined,
    deviance: rss * unit * unit,
    nullDeviance: spread * unit * unit,
    aic: 2 * (edf + +(choice.scale === undefined) - logLik),
    criterion: { name: choice.criterion, value: search.criteria[choice.criterion as GridCriterion](scores) },
    terms: [{ label: gridLabel(axes), k, edf, lambda, atBoundary, knots: [] }],
    diagnostics: {
      backend,
      reason,
      converged: true,
      droppedRows: data.dropped,
      warnings: [...data.warnings, ...fitWarnings({ n, edf }, { ...choice, edf: undefined }), ...warnings],
    },
  };
  return { data, projection, choice, record, model: new GridModel({ ...parts, scale }) };
}

function axisOf(data: GridData, a: number, term: Term, k: number): Axis {
  const lines = data.lines[a];
  if (data.ranges[a][0] === data.ranges[a][1]) throw new InputError(`${lines.name} needs at least 2 distinct values`);
  return new Axis(lines, buildBasis(specFor({ ...term, k }, lines.name, lines.coordinates, data.ranges[a])));
}

/** An axis with no k starts small, and doubles while the criterion's own edf crowds it, whatever λ was given. */
export async function fitGrid(run: Run, data: GridData, terms: Term[], choice: Choice): Promise<GridFit> {
  checkCriterion(choice, data);
  const largest = terms.map(({ k, degree, orders }, a) => {
    const { length } = data.lines[a].coordinates;
    const fitting = Math.min(LARGEST_DEFAULT_K, Math.max(Math.ceil(length / 2), Math.min(length - 1, 10)));
    return k ?? Math.max(fitting, degree + 1, orders[0] + 1);
  });
  const open: Choice = { ...choice, lambda: [null, null], edf: undefined };
  const isOpen = choice.lambda.every((lambda) => lambda === null);
  let axes = terms.map((term, a) => axisOf(data, a, term, term.k ?? Math.min(FIRST_K, largest[a])));
  for (;;) {
    const current = axes;
    const projection = await run.part(0.5, () => project(run, data, current));
    const canGrow = axes.some(({ size }, a) => size < largest[a]);
    const found =
      isOpen || canGrow ? await run.part(0.3, () => new Search(projection, data.unit, open).run(run)) : undefined;
    const crowded = axes.map((axis, a) => !!found && isCrowded(axis.size, axis.edf(found.lambda[a])));
    axes = axes.map((axis, a) =>
      crowded[a] && axis.size < largest[a] ? axisOf(data, a, terms[a], Math.min(2 * axis.size, largest[a])) : axis,
    );
    if (axes.some((axis, a) => axis !== current[a])) continue;
    axes.forEach(({ size, lines }, a) => {
      if (crowded[a] && isOpen && terms[a].k === undefined && size >= FIRST_K)
        run.warn(`the default k of ${size} along ${lines.name} may be too small for these data; try a larger one`);
    });
    return finish(run, data, projection, choice, isOpen ? found : undefined);
  }
}

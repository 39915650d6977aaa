// From an estimate on the unit-free scale to a model and a record in the user's units.
import type { Run } from "../../../engine/run.ts";
import { residualDf } from "../../../fit/likelihood.ts";
import type { FitRecord } from "../../../fit/record.ts";
import { dotAt } from "../../../math/runs.ts";
import { concatenate, dot, sum } from "../../../math/vector.ts";
import { Layout } from "../../../model/additive/layout.ts";
import type { LinearSpec, SmoothSpec } from "../../../model/additive/parts.ts";
import type { SelectionPath } from "../../../model/varying-model.ts";
import { jointRoot } from "./covariance.ts";
import type { Estimate } from "./estimate.ts";
import { type Findings, PartialModel } from "./model.ts";
import type { Tuning } from "./options.ts";

export const baselineEdf = ({ rows, profile }: Estimate): number => dot(rows.sites.mass, profile.leverage);
const unitOfResponse = ({ rows: { scales } }: Estimate): number => scales[scales.length - 1].unit;

/** From a move of the coefficients and of the smooth at each node, to that of the model's: the baseline comes first there. */
export function toModel(estimate: Estimate, move: Float64Array): Float64Array {
  const { trends, lengths } = estimate.profile;
  const { scales } = estimate.rows;
  const [size, unit] = [lengths.length, unitOfResponse(estimate)];
  const out = new Float64Array(move.length);
  const nodes = move.length - size;
  let atCentre = 0;
  for (let j = 0; j < size; j++) {
    out[nodes + j] = (unit * move[j]) / (lengths[j] * scales[j].unit);
    atCentre += out[nodes + j] * scales[j].centre;
  }
  for (let i = 0; i < nodes; i++)
    out[i] = unit * (move[size + i] - dotAt(trends, i * (size + 1), move, 0, size)) - atCentre;
  return out;
}

function coefficientsOf(estimate: Estimate): Float64Array {
  const { rows, profile, solver } = estimate;
  const { anchor, trends, nodes } = profile;
  const size = anchor.length;
  const trend = nodes.x.map((_, i) => trends[i * (size + 1) + size] + dotAt(trends, i * (size + 1), anchor, 0, size));
  const own = anchor.map((value, j) => value + solver.departure[j]);
  return toModel(estimate, concatenate([own, trend])).map(
    (value, j) => value + (j < trend.length ? rows.scales[size].centre : 0),
  );
}

function findingsOf(estimate: Estimate, layout: Layout): Findings {
  const { rows, profile, start, search } = estimate;
  const spreads = layout.parts.slice(1).flatMap(({ spec, size }) => Array(size).fill((spec as LinearSpec).spread));
  return {
    bandwidth: profile.bandwidth,
    bandwidthSearch: search,
    start: Array.from(start, (value, j) => (unitOfResponse(estimate) * value) / (rows.scales[j].unit * spreads[j])),
  };
}

/** A coefficient's size is counted in standard errors of its unpenalized estimate, as λ is. */
function pathOf(estimate: Estimate): SelectionPath | undefined {
  if (!estimate.path) return undefined;
  const { points, errors } = estimate.path;
  const { labels } = estimate.rows;
  return {
    lambda: points.map(({ lambda }) => lambda),
    cv: points.map(({ score }) => score * unitOfResponse(estimate) ** 2),
    terms: [...new Set(labels)].flatMap((name) => {
      const own = [...labels.keys()].filter((j) => labels[j] === name && errors[j] > 0);
      const norms = points.map((point) => Math.hypot(...own.map((j) => point.norms[j] / errors[j])));
      return own.length > 0 ? [{ name, norms }] : [];
    }),
  };
}

export async function modelOf(
  run: Run,
  estimate: Estimate,
  tuning: Tuning,
  residuals: Float64Array,
): Promise<PartialModel> {
  const { rows, profile, solver } = estimate;
  const baseline: SmoothSpec = {
    kind: "smooth",
    label: `s(${rows.timeName})`,
    variable: rows.timeVariable,
    form: "plain",
    basis: { type: "pspline", degree: 1, orders: [1], breaks: Array.from(profile.nodes.x) },
  };
  const layout = new Layout({ ...rows.spec, parts: [baseline, ...rows.spec.parts] });
  const root = (await jointRoot(run, rows, profile, solver, residuals, tuning.jackknife)).map((move) =>
    toModel(estimate, move),
  );
  const labels = [...new Set(rows.labels)];
  const freedoms = solver.freedoms();
  const edf = labels.map((label) => sum(freedoms.filter((_, j) => rows.labels[j] === label)));
  return new PartialModel(
    {
      ...{ layout, offsets: [], ranges: rows.ranges, link: "identity", isGaussian: true },
      coefficients: coefficientsOf(estimate),
      sandwich: root,
      withBias: root,
      edf: [baselineEdf(estimate), ...edf],
      subjects: rows.subjects,
      selected: labels.filter((label) => solver.active.some((j) => rows.labels[j] === label)),
      path: pathOf(estimate),
    },
    findingsOf(estimate, layout),
  );
}

/** The likelihood is that of independent rows. */
export function recordOf(run: Run, estimate: Estimate, tuning: Tuning, model: PartialModel, rss: number): FitRecord {
  const { rows, profile, solver, lambda, score } = estimate;
  const [n, edf] = [rows.places.length, sum(model.parts.edf)];
  const squareUnit = unitOfResponse(estimate) ** 2;
  const deviance = rss * squareUnit;
  const logLik = (-n / 2) * (1 + Math.log((2 * Math.PI * deviance) / n));
  const response = rows.columns[rows.names.length];
  const { backend, reason, warnings } = run.diagnostics();
  const knots = Array.from(profile.nodes.x);
  return {
    response: rows.responseName,
    family: "gaussian",
    link: "identity",
    n,
    lambda,
    edf,
    scale: deviance / residualDf(n, edf),
    scaleIsKnown: false,
    deviance,
    nullDeviance: dot(response, response) * squareUnit,
    logLik,
    aic: 2 * (edf + 1 - logLik),
    criterion: { name: tuning.criterion, value: score * squareUnit },
    terms: [
      {
        label: `s(${rows.timeName})`,
        k: knots.length,
        edf: baselineEdf(estimate),
        lambda: [],
        atBoundary: false,
        knots,
      },
    ],
    diagnostics: {
      backend,
      reason,
      converged: solver.converged,
      droppedRows: rows.inputRows - n,
      warnings: [...rows.warnings, ...warnings],
    },
  };
}

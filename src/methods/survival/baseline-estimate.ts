// Breslow's estimate of the baseline hazard, or Efron's, from the risk sets at the fit. With tv() terms a row's risk in a
// step is the mean of its risks at the step's two edges (Costa 2008, §7.4.3), so the sets are walked once for each edge.
import type { Run } from "../../engine/run.ts";
import { dot } from "../../math/vector.ts";
import { rowsAt } from "../../model/additive/points.ts";
import { type Baseline, basisAt, covariateOf, curvesOf, type Profile, type Steps, steadyTermsOf } from "./baseline.ts";
import { type CoxData, followUpOf } from "./cox-data.ts";
import type { CoxFit } from "./cox-fit.ts";
import { addAtTime, dotBasis, type RiskDesign } from "./risk-design.ts";
import { type Crowd, RiskWalk } from "./risk-walk.ts";

function meanProfile({ frame, weights, offset, y }: CoxData, { model }: CoxFit): Profile {
  const { layout } = model.parts;
  const curves = curvesOf(layout);
  const { width, columns, values } = rowsAt({ count: y.length, frame, terms: steadyTermsOf(layout) });
  const mean = { offset: 0, row: model.coefficients.map(() => 0), covariates: new Float64Array(curves.length) };
  const total = weights?.reduce((a, b) => a + b) ?? y.length;
  for (let i = 0; i < y.length; i++) {
    const share = (weights?.[i] ?? 1) / total;
    if (share === 0) continue;
    mean.offset += share * (offset?.[i] ?? 0);
    for (let at = i * width; at < (i + 1) * width; at++) mean.row[columns[at]] += share * values[at];
    for (let j = 0; j < curves.length; j++) mean.covariates[j] += share * covariateOf(curves[j], frame, i);
  }
  return mean;
}

/** Of each stratum. One with no row that counts has an end before its start. */
function spansOf(data: CoxData, count: number): Pick<Steps, "start" | "end">[] {
  const { start, stop, stratum, weights } = followUpOf(data);
  const spans = Array.from({ length: count }, () => ({ start: Number.MAX_VALUE, end: -Number.MAX_VALUE }));
  stop.forEach((time, row) => {
    if (weights?.[row] === 0) return;
    const span = spans[stratum?.[row] ?? 0];
    span.start = Math.min(span.start, start?.[row] ?? 0);
    span.end = Math.max(span.end, time);
  });
  return spans.map((span) => (span.start <= span.end ? span : { start: 0, end: -1 }));
}

/** Hands over each risk set and its tied failures, with the factor that makes their risks relative to `centre`'s. */
async function walkFrom(
  run: Run,
  design: RiskDesign,
  raw: Float64Array,
  centre: { steady: number; covariates: Float64Array },
  visit: (f: number, factor: number, atRisk: Crowd, tied: Crowd) => void,
): Promise<void> {
  const walk = new RiskWalk(design, raw);
  await walk.walk(run, (f) => {
    const eta = design.curves.reduce(
      (own, curve, j) => own + centre.covariates[j] * dotBasis(curve, f, raw),
      centre.steady,
    );
    visit(f, Math.exp(walk.logScale - eta), walk.atRisk, walk.tied);
  });
}

export async function estimateBaseline(run: Run, data: CoxData, fit: CoxFit): Promise<Baseline> {
  const { design, model } = fit;
  const { sets, size, fixed, fixedColumns } = design;
  const raw = model.coefficients;
  const mean = meanProfile(data, fit);
  const curves = curvesOf(model.parts.layout);
  const { stop: time, strata } = data.survival;
  const spans = spansOf(data, strata === undefined ? 1 : (data.variables[strata].levels?.length ?? 1));

  // Failure times run backwards, so the one before f is f + 1.
  const earlier = sets.times.map((_, f) => sets.times[f + 1]);
  sets.strata.subarray(1).forEach((end, s) => {
    if (end > sets.strata[s]) earlier[end - 1] = spans[s].start;
  });
  const shifted = design.curves.map((curve, j) => ({ ...curve, basis: basisAt(curves[j], earlier) }));
  const edges = curves.length > 0 ? [design, { ...design, curves: shifted }] : [design];

  // The design has moved each tv() covariate by a constant, which its first place gives away.
  const covariates = mean.covariates.map(
    (value, j) => value - covariateOf(curves[j], data.frame, sets.rows[0]) + design.curves[j].covariate[0],
  );
  const centre = { steady: mean.offset + dot(mean.row, raw), covariates };
  const meanVector = Float64Array.from([...Array.from(fixedColumns, (column) => mean.row[column]), ...covariates]);

  const [masses, tiedMasses, heights, variances, tiedVariances] = [0, 1, 2, 3, 4].map(() => sets.times.map(() => 0));
  for (const edge of edges) {
    await walkFrom(run, edge, raw, centre, (f, factor, atRisk, tied) => {
      masses[f] += (factor * atRisk.mass) / edges.length;
      tiedMasses[f] += (factor * tied.mass) / edges.length;
    });
  }
  sets.failures.forEach((count, f) => {
    const weight = fixed.weights.subarray(sets.joins[f + 1] - count, sets.joins[f + 1]).reduce((a, b) => a + b);
    const parts = sets.ties === "efron" ? count : 1;
    for (let k = 0; k < parts; k++) {
      const mass = masses[f] - (k / parts) * tiedMasses[f];
      heights[f] += weight / parts / mass;
      variances[f] += weight / parts / mass ** 2;
      tiedVariances[f] += ((k / parts) * weight) / parts / mass ** 2;
    }
  });

  // Written from the end, so that each stratum's times rise.
  const last = sets.times.length - 1;
  const gradients = new Float64Array(sets.times.length * size);
  const slope = meanVector.slice();
  for (const edge of edges) {
    await walkFrom(run, edge, raw, centre, (f, factor, atRisk, tied) => {
      for (let c = 0; c < slope.length; c++) {
        slope[c] =
          tiedVariances[f] * (tied.sums[c] - tied.mass * meanVector[c]) -
          variances[f] * (atRisk.sums[c] - atRisk.mass * meanVector[c]);
      }
      addAtTime(edge, f, factor / edges.length, slope, gradients, (last - f) * size);
    });
  }

  const steps = spans.map((span, s) => {
    const [first, end] = [s, s + 1].map((own) => sets.strata[own] ?? last + 1);
    const rising = (values: Float64Array): Float64Array => values.slice(first, end).reverse();
    return {
      ...span,
      times: rising(sets.times),
      heights: rising(heights),
      variances: rising(variances),
      gradients: gradients.subarray((last + 1 - end) * size, (last + 1 - first) * size),
    };
  });
  return { time, strata, mean, steps };
}

// From an estimate in working coordinates to a model and its figures, in the user's units.
import type { Run } from "../../../engine/run.ts";
import { Rows } from "../../../fit/additive/rows.ts";
import { residualDf } from "../../../fit/likelihood.ts";
import type { FitRecord, TermSummary } from "../../../fit/record.ts";
import { sum } from "../../../math/vector.ts";
import type { Layout } from "../../../model/additive/layout.ts";
import { readFamily } from "../../../model/families.ts";
import { VaryingModel } from "../../../model/varying-model.ts";
import { compress } from "../sums/sandwich.ts";
import type { Sample } from "./data.ts";
import type { Estimate } from "./estimate.ts";
import { layoutOf, toModel } from "./setting.ts";

/** With fewer, the sandwich is too noisy and too small. */
const ENOUGH_SUBJECTS = 20;

/** The layout has a term for each curve, and then one for each covariate with a constant coefficient. */
function termFreedoms({ setting: { sample, design, edges }, freedoms }: Estimate): number[] {
  const curves = Array.from({ length: design.curves }, (_, curve) => [curve * design.k, (curve + 1) * design.k]);
  const constants = sample.covariates.flatMap(({ varies }, g) => (varies ? [] : [[edges[g], edges[g + 1]]]));
  return [...curves, ...constants].map(([first, end]) => sum(freedoms.subarray(first, end)));
}

export async function modelOf(run: Run, estimate: Estimate): Promise<VaryingModel> {
  const { setting, root, biasRoot, freedoms } = estimate;
  const { sample, edges, design } = setting;
  const layout = layoutOf(setting);
  const convert = toModel(setting, layout);
  const both = [...root, ...biasRoot];
  const withBias = biasRoot.length > 0 ? await compress(run, both.length, freedoms.length, (i) => both[i]) : root;
  const isKept = (g: number): boolean => freedoms.subarray(edges[g], edges[g + 1]).some((share) => share !== 0);
  return new VaryingModel({
    ...{ layout, offsets: [], ranges: sample.rows.ranges, link: "identity", isGaussian: true },
    coefficients: convert(estimate.coefficients).map((value, j) => value + (j < design.k ? sample.offset : 0)),
    sandwich: root.map(convert),
    withBias: withBias.map(convert),
    edf: termFreedoms(estimate),
    subjects: sample.subjects.count,
    selected: sample.covariates.flatMap(({ name }, g) => (g > 0 && isKept(g) ? [name] : [])),
    path: estimate.path,
  });
}

export const rowsOf = ({ rows }: Sample, layout: Layout, places: Uint32Array): Rows =>
  new Rows(rows, layout, readFamily({}).rows(), places);

function termsOf({ setting, lambda, atBoundary }: Estimate, { parts: { layout, edf } }: VaryingModel): TermSummary[] {
  const isRough = setting.sample.plan.method !== "basis";
  return layout.terms.slice(0, setting.design.curves).map(({ label, part, size }, curve) => ({
    label,
    k: size,
    edf: edf[curve],
    lambda: isRough ? [lambda[curve]] : curve > 0 ? lambda : [],
    atBoundary: atBoundary?.[curve] ?? false,
    knots: part.smooth?.knots as number[],
  }));
}

/** A subject's residuals cannot show the error of what it alone determines. */
function heldByOneSubject({ covariates, rows, places, subjects: { count, starts } }: Sample): string[] {
  return covariates.flatMap(({ name, variable }) => {
    if (variable === undefined || count < 3) return [];
    const column = rows.frame[variable];
    const differs = (subject: number, value: number): boolean =>
      places.subarray(starts[subject], starts[subject + 1]).some((place) => column[place] !== value);
    const isUsual = (value: number): boolean => {
      let others = 0;
      for (let subject = 0; subject < count && others < 2; subject++) others += +differs(subject, value);
      return others < 2;
    };
    const isRare = [0, 1].some((subject) => isUsual(column[places[starts[subject]]]));
    return isRare ? [`${name} has the same value in all subjects but one, so its band is far too narrow`] : [];
  });
}

/** The likelihood takes the rows as independent, as the estimate does. */
export function recordOf(run: Run, estimate: Estimate, model: VaryingModel): FitRecord {
  const { sample } = estimate.setting;
  const { rows, places, subjects, plan, unit } = sample;
  const means = rowsOf(sample, model.parts.layout, places).predictor(model.coefficients);
  const total = (of: (y: number, weight: number, i: number) => number): number =>
    places.reduce((all, place, i) => all + of(rows.y[place], rows.weights?.[place] ?? 1, i), 0);
  const mean = total((y, weight) => weight * y) / total((_, weight) => weight);
  const deviance = total((y, weight, i) => weight * (y - means[i]) ** 2);
  const [n, edf] = [places.length, sum(estimate.freedoms)];
  const logLik = (total((_, weight) => Math.log(weight)) - n * (1 + Math.log((2 * Math.PI * deviance) / n))) / 2;
  const { backend, reason, warnings } = run.diagnostics();
  const own = [
    ...heldByOneSubject(sample),
    ...(subjects.count < ENOUGH_SUBJECTS
      ? [`there are only ${subjects.count} subjects, so the bands are likely to be too narrow`]
      : []),
    ...(estimate.converged
      ? []
      : ["selection did not converge, so a term near its threshold may be kept or dropped wrongly"]),
  ];
  return {
    ...{ response: plan.response, family: "gaussian", link: "identity", n, edf, deviance, logLik },
    lambda: estimate.lambda,
    scale: deviance / residualDf(n, edf),
    scaleIsKnown: false,
    nullDeviance: total((y, weight) => weight * (y - mean) ** 2),
    aic: 2 * (edf + 1 - logLik),
    criterion: { name: "cv", value: estimate.cv * unit ** 2 },
    terms: termsOf(estimate, model),
    diagnostics: {
      ...{ backend, reason, converged: estimate.converged },
      droppedRows: rows.inputRows - rows.y.length + sum(rows.absent ?? []),
      warnings: [...rows.warnings, ...warnings, ...own],
    },
  };
}

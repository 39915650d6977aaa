// From a settled search to what users see, with its troubles in words.
import { localLambdaOf } from "../../basis/adaptive.ts";
import { buildSmoothBasis } from "../../basis/smooth-basis.ts";
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { gather } from "../../math/vector.ts";
import type { Layout } from "../../model/additive/layout.ts";
import { type RandomSpec, type SubjectCurve, shearAt, subjectCurveOf } from "../../model/additive/parts.ts";
import { publicationOf } from "../../model/additive/published.ts";
import type { Space } from "../../model/additive/space.ts";
import type { TermSummary } from "../record.ts";
import { isAtBoundary } from "./lambda-range.ts";
import type { Setup } from "./setup.ts";

/** The number of the term that each working coefficient belongs to. */
export function termOfCoefficient({ shape: { border, block }, columns }: Space, a: number): number {
  return columns[a < border ? a : border + ((a - border) % block)].term;
}

export function userLambdas({ choice, space }: Setup, x: Float64Array): number[] {
  return choice.lambda.map((given, j) => given ?? Math.exp(x[j]) / space.units[j]);
}

/** The covariance of one level's effects: that of independent ones, with the shear undone. */
function effectCovariance({ shear }: RandomSpec, variances: number[]): number[][] {
  const unshear = (a: number, b: number): number => (a === b ? 1 : a > b ? -shear[shearAt(a, b)] : 0);
  return variances.map((_, i) =>
    variances.map((__, j) => variances.reduce((sum, variance, a) => sum + unshear(a, i) * variance * unshear(a, j), 0)),
  );
}

function describeSubjectCurve(
  { form, basis, penalties }: SubjectCurve,
  variances: number[],
  dimensions: Float64Array,
): Pick<TermSummary, "k" | "knots" | "components"> {
  const { size, knots } = buildSmoothBasis(form, basis);
  const components = penalties.map(({ name }, j) => ({ name, variance: variances[j], edf: dimensions[j] }));
  return { k: size, knots, components };
}

export function describeTerms(
  setup: Setup,
  layout: Layout,
  x: Float64Array,
  fisher: Pick<PenalizedSolver, "freedoms" | "balance">,
  scale: number,
): TermSummary[] {
  const { space, ranges, choice } = setup;
  const lambdas = userLambdas(setup, x);
  const edfs = new Float64Array(layout.terms.length);
  fisher.freedoms().forEach((freedom, a) => {
    edfs[termOfCoefficient(space, a)] += freedom;
  });
  return layout.terms.flatMap(({ label, part: { spec, smooth, basis }, size }, term) => {
    if (spec.kind === "linear") return [];
    const own = [...ranges.keys()].filter((j) => space.owners[j] === term);
    const lambda = own.map((j) => lambdas[j]);
    const variances = own.map((j) => (scale * space.units[j]) / Math.exp(x[j]));
    const curve = subjectCurveOf(spec);
    const covariance = spec.kind === "random" && !curve ? effectCovariance(spec, variances) : undefined;
    return {
      label,
      k: smooth?.k ?? size,
      edf: edfs[term],
      lambda,
      atBoundary: own.some((j) => choice.lambda[j] === null && isAtBoundary(x[j], ranges[j])),
      knots: smooth?.knots ?? [],
      ...(basis?.plain.spec.variances && {
        local: localLambdaOf(basis.plain, lambda.slice(0, basis.plain.spec.variances)),
      }),
      ...(covariance && { sd: Math.sqrt(covariance[0][0]), covariance }),
      ...(curve && describeSubjectCurve(curve, variances, gather(fisher.balance().dimensions, own))),
    };
  });
}

function columnName(layout: Layout, { term, first }: Space["columns"][0]): string {
  const own = layout.terms[term];
  return own.part.smooth ? `the unpenalized part of ${own.label}` : publicationOf(own, layout).names[first - own.first];
}

export const listed = (names: string[]): string =>
  `${[...new Set(names)].slice(0, 8).join(", ")}${new Set(names).size > 8 ? ", …" : ""}`;

/** With a level for each row, a random intercept and a Gaussian error are the same thing. */
export function confoundingWarnings({ knownScale, start }: Setup, layout: Layout, n: number): string[] {
  if (knownScale !== undefined || !start.source.family.isLinear) return [];
  return layout.terms
    .filter(
      ({ part: { spec, span }, size }) =>
        spec.kind === "random" && (spec.curve || spec.effects.includes(null)) && size / span >= n,
    )
    .map(
      ({ label }) =>
        `${label} has a level for each row, so its variance cannot be told from the scale; drop it, or give scale`,
    );
}

export function redundancyWarnings({ redundant }: Setup, layout: Layout): string[] {
  if (redundant.length === 0) return [];
  return [
    `the model is rank deficient: other terms already span ${listed(redundant.map((column) => columnName(layout, column)))}, which was set to 0`,
  ];
}

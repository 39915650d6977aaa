// From a settled search to what users see, with its troubles in words.
import { quote } from "../../data/errors.ts";
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { diagonalAt } from "../../math/arrow.ts";
import type { Layout } from "../../model/additive/layout.ts";
import { type RandomSpec, shearAt } from "../../model/additive/parts.ts";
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

export function describeTerms(
  setup: Setup,
  layout: Layout,
  x: Float64Array,
  fisher: PenalizedSolver,
  scale: number,
): TermSummary[] {
  const { space, ranges, choice } = setup;
  const lambdas = userLambdas(setup, x);
  const edfs = new Float64Array(layout.terms.length);
  fisher.freedoms().forEach((freedom, a) => {
    edfs[termOfCoefficient(space, a)] += freedom;
  });
  return layout.terms.flatMap(({ label, part: { spec, basis }, size }, term) => {
    if (spec.kind === "linear") return [];
    const own = [...ranges.keys()].filter((j) => space.owners[j] === term);
    const lambda = own.map((j) => lambdas[j]);
    const covariance =
      spec.kind === "random"
        ? effectCovariance(
            spec,
            own.map((j) => (scale * space.units[j]) / Math.exp(x[j])),
          )
        : undefined;
    return {
      label,
      k: basis?.size ?? size,
      edf: edfs[term],
      lambda,
      atBoundary: own.some((j) => choice.lambda[j] === null && isAtBoundary(x[j], ranges[j])),
      knots: basis?.knots ?? [],
      ...(covariance && { sd: Math.sqrt(covariance[0][0]), covariance }),
    };
  });
}

function columnName(layout: Layout, { term, first }: Space["columns"][0]): string {
  const own = layout.terms[term];
  return own.part.basis ? `the unpenalized part of ${own.label}` : publicationOf(own, layout).names[first - own.first];
}

const listed = (names: string[]): string =>
  `${[...new Set(names)].slice(0, 8).join(", ")}${new Set(names).size > 8 ? ", …" : ""}`;

export function redundancyWarnings({ redundant }: Setup, layout: Layout): string[] {
  if (redundant.length === 0) return [];
  return [
    `the model is rank deficient: other terms already span ${listed(redundant.map((column) => columnName(layout, column)))}, which was set to 0`,
  ];
}

/** A coefficient whose variance has grown this many times since the start is on its way to infinity. */
const RUNAWAY = 1e8;

/** Under separation the weights of the rows that are fitted perfectly vanish, and some direction loses its curvature. */
export function separationWarnings(
  setup: Setup,
  layout: Layout,
  fisher: PenalizedSolver,
  x: Float64Array,
  nullDeviance: number,
  response: string,
): string[] {
  const { space, start, ranges, choice } = setup;
  const { shape, penalized, columns } = space;
  if (start.source.family.distribution.code === 0) return [];
  const inverse = fisher.inverted();
  const runaway = columns
    .slice(0, shape.border)
    .filter((_, a) => a >= penalized && inverse[diagonalAt(shape, a)] * start.gram[diagonalAt(shape, a)] > RUNAWAY);
  const isPerfect = start.source.family.distribution.code === 1 && fisher.deviance < 1e-3 * Math.min(nullDeviance, 1e3);
  const loose = [...ranges.keys()]
    .filter((j) => choice.lambda[j] === null && x[j] < ranges[j].bottom + 3)
    .map((j) => layout.terms[space.owners[j]].label);
  const causes = [...runaway.map(({ term }) => layout.terms[term].label), ...(isPerfect ? loose : [])];
  if (causes.length === 0) return [];
  return [
    `separation: ${listed(causes)} predicts some values of ${quote(response)} perfectly, so the likelihood has no finite maximum, and those estimates and their standard errors mean nothing. Drop or merge what separates them, or penalize it with select or re()`,
  ];
}

// The criteria as a search sees them: negative log-likelihoods less a constant, so that one tolerance serves all.
// Each is a misfit that rises with λ plus a complexity that falls, which lets a search rule out a whole stretch of λ
// from its two ends. Twin of shaders/lib/criteria.wgsl.
import type { Scores } from "./merger.ts";

export interface Sample {
  n: number;
  leastRss: number;
  /** The dimension of the null space. */
  free: number;
  /** 0 if the scale is estimated. */
  knownScale: number;
}

export interface Criterion {
  /** Its number in the shader. */
  code: number;
  needsEdf: boolean;
  misfit(scores: Scores, sample: Sample): number;
  complexity(scores: Scores, sample: Sample): number;
}

export const UNUSABLE = 1e30;

/** With fewer residual degrees of freedom, a criterion that divides by them is 0/0. */
const LEAST_RESIDUAL_DF = 1e-3;

const profiled = (excess: number, count: number, { leastRss }: Sample): number =>
  (count / 2) * Math.log1p(excess / leastRss);

const gaussian = (excess: number, count: number, sample: Sample): number =>
  sample.knownScale > 0 ? excess / (2 * sample.knownScale) : profiled(excess, count, sample);

const aic: Criterion = {
  code: 3,
  needsEdf: true,
  misfit: ({ rss }, sample) => gaussian(rss, sample.n, sample),
  complexity: ({ edf }) => edf,
};

/** What AICc adds to AIC, for d parameters. */
export function smallSampleTerm(d: number, n: number): number {
  return n - d - 1 > LEAST_RESIDUAL_DF ? (2 * d * (d + 1)) / (n - d - 1) : Infinity;
}

export const CRITERIA = {
  reml: {
    code: 0,
    needsEdf: false,
    misfit: ({ prss }, sample) => gaussian(prss, sample.n - sample.free, sample),
    complexity: ({ logRatio }) => logRatio / 2,
  },
  ml: {
    code: 1,
    needsEdf: false,
    misfit: ({ prss }, sample) => gaussian(prss, sample.n, sample),
    complexity: ({ logRatio, logRestriction }) => (logRatio + logRestriction) / 2,
  },
  gcv: {
    code: 2,
    needsEdf: true,
    misfit: ({ rss }, sample) => profiled(rss, sample.n, sample),
    complexity: ({ edf }, { n }) => (n - edf > LEAST_RESIDUAL_DF ? -n * Math.log1p(-edf / n) : UNUSABLE),
  },
  // With a known scale, which UBRE needs, it ranks λ as AIC does.
  ubre: aic,
  aic,
  aicc: {
    ...aic,
    code: 4,
    complexity: ({ edf }, { n, knownScale }) =>
      Math.min(edf + smallSampleTerm(knownScale > 0 ? edf : edf + 1, n) / 2, UNUSABLE),
  },
} satisfies Record<string, Criterion>;

export function criterionValue(criterion: Criterion, scores: Scores, sample: Sample): number {
  return criterion.misfit(scores, sample) + criterion.complexity(scores, sample);
}

// Families as users name them: their links, what their responses may be, and their likelihoods' constants.
import { checkChoice, checkPositive } from "../data/checks.ts";
import { InputError } from "../data/errors.ts";
import { LINKS, type LinkName } from "../kernels/links.ts";
import { DISTRIBUTIONS, type Distribution, RowFamily } from "../kernels/row-family.ts";
import { logGamma, xLogX } from "../math/special.ts";

/** The rows that count. A binomial response is a proportion, and its weights include the trials. */
export interface Responses {
  y: Float64Array;
  weights?: Float64Array;
  trials?: Float64Array;
}

/** The log-likelihood of a perfect fit. */
export type Saturated = (scale: number, theta: number) => number;

interface FamilyKind {
  distribution: Distribution;
  /** The first is the default. */
  links: LinkName[];
  scale: "known" | "estimated";
  allows(y: number): boolean;
  rule: string;
  /** Absent from a quasi family. */
  saturated?(responses: Responses): Saturated;
}

/** Σ over the rows of positive weight, as one term for each distinct key, since log Γ is slow. */
function tally(
  { y, weights }: Responses,
  keyOf: (row: number) => number,
  amountOf: (weight: number) => number,
): [number, number][] {
  const totals = new Map<number, number>();
  for (let i = 0; i < y.length; i++) {
    const weight = weights?.[i] ?? 1;
    if (weight > 0) totals.set(keyOf(i), (totals.get(keyOf(i)) ?? 0) + amountOf(weight));
  }
  return [...totals];
}

const total = (terms: [number, number][], of: (key: number) => number): number =>
  terms.reduce((sum, [key, amount]) => sum + amount * of(key), 0);
const byResponse = (rows: Responses): [number, number][] =>
  tally(
    rows,
    (i) => rows.y[i],
    (weight) => weight,
  );
/** The Poisson log-probability of a count at its own mean. */
const atOwnMean = (count: number): number => xLogX(count) - count - logGamma(count + 1);

export function gaussianSaturated({ y, weights }: Responses): Saturated {
  const positive = weights?.filter((weight) => weight > 0);
  const logWeights = positive?.reduce((sum, weight) => sum + Math.log(weight), 0) ?? 0;
  const n = (positive ?? y).length;
  return (scale) => (logWeights - n * Math.log(2 * Math.PI * scale)) / 2;
}

const binomial = {
  distribution: DISTRIBUTIONS.binomial,
  links: ["logit", "probit", "cloglog", "log"],
  allows: (y) => y >= 0 && y <= 1,
  rule: "0 or 1, or a proportion; for counts of successes give trials",
} satisfies Partial<FamilyKind>;

const poisson = {
  distribution: DISTRIBUTIONS.poisson,
  links: ["log", "identity", "sqrt"],
  allows: (y) => y >= 0,
  rule: "at least 0",
} satisfies Partial<FamilyKind>;

const FAMILIES = {
  gaussian: {
    distribution: DISTRIBUTIONS.gaussian,
    links: ["identity", "log", "inverse"],
    scale: "estimated",
    allows: () => true,
    rule: "finite",
    saturated: gaussianSaturated,
  },
  binomial: {
    ...binomial,
    scale: "known",
    saturated({ y, weights, trials }) {
      let sum = 0;
      for (let i = 0; i < y.length; i++) {
        const weight = weights?.[i] ?? 1;
        const m = trials?.[i] ?? weight;
        if (weight > 0 && y[i] > 0 && y[i] < 1)
          sum += (weight / m) * (atOwnMean(m * y[i]) + atOwnMean(m - m * y[i]) - atOwnMean(m));
      }
      return () => sum;
    },
  },
  poisson: {
    ...poisson,
    scale: "known",
    saturated(rows) {
      const sum = total(byResponse(rows), atOwnMean);
      return () => sum;
    },
  },
  quasibinomial: { ...binomial, scale: "estimated" },
  quasipoisson: { ...poisson, scale: "estimated" },
  gamma: {
    distribution: DISTRIBUTIONS.gamma,
    links: ["log", "inverse", "identity"],
    scale: "estimated",
    allows: (y) => y > 0,
    rule: "above 0",
    saturated(rows) {
      const counts = tally(
        rows,
        (i) => rows.weights?.[i] ?? 1,
        () => 1,
      );
      const logs = rows.y.reduce((sum, y, i) => ((rows.weights?.[i] ?? 1) > 0 ? sum + Math.log(y) : sum), 0);
      // Past 1e5 the exact form cancels, and Stirling's is good to rounding.
      const ofShape = (shape: number): number =>
        shape > 1e5 ? Math.log(shape / (2 * Math.PI)) / 2 - 1 / (12 * shape) : xLogX(shape) - shape - logGamma(shape);
      return (scale) => total(counts, (weight) => ofShape(weight / scale)) - logs;
    },
  },
  "negative-binomial": {
    ...poisson,
    distribution: DISTRIBUTIONS.negativeBinomial,
    scale: "known",
    saturated(rows) {
      const counts = byResponse(rows);
      const ofCount = (y: number, theta: number): number => {
        if (!Number.isInteger(y) || y > 50) return logGamma(y + theta) - logGamma(theta) - y * Math.log(y + theta);
        let sum = 0;
        for (let i = 0; i < y; i++) sum += Math.log1p((i - y) / (y + theta));
        return sum;
      };
      return (_, theta) => total(counts, (y) => ofCount(y, theta) - theta * Math.log1p(y / theta) + atOwnMean(y) + y);
    },
  },
} satisfies Record<FamilyName, FamilyKind>;

export type FamilyName =
  "gaussian" | "binomial" | "poisson" | "quasibinomial" | "quasipoisson" | "gamma" | "negative-binomial";
export const FAMILY_NAMES = Object.keys(FAMILIES) as FamilyName[];

export interface FamilyOptions {
  /** @default "gaussian" */
  family?: FamilyName;
  /** @default "identity" for "gaussian", "logit" for the binomial families, and "log" for the rest */
  link?: LinkName;
  /** Of "negative-binomial", whose variance is μ + μ²/θ. @default estimated */
  theta?: number;
}

export interface Family extends FamilyKind {
  name: FamilyName;
  link: LinkName;
  /** As given. */
  theta?: number;
  rows(theta?: number): RowFamily;
}

const R_NAMES: Record<string, FamilyName> = {
  Gamma: "gamma",
  nb: "negative-binomial",
  "quasi-poisson": "quasipoisson",
  "quasi-binomial": "quasibinomial",
};

export function readFamily(options: FamilyOptions): Family {
  const given = options.family ?? "gaussian";
  const name = checkChoice("family", Object.hasOwn(R_NAMES, given) ? R_NAMES[given] : given, FAMILY_NAMES);
  const kind: FamilyKind = FAMILIES[name];
  const link = checkChoice(`link for family "${name}"`, options.link ?? kind.links[0], kind.links);
  const theta = options.theta === undefined ? undefined : checkPositive("theta", options.theta);
  if (theta !== undefined && name !== "negative-binomial")
    throw new InputError(`theta is for family "negative-binomial", but family is "${name}"`);
  return { ...kind, name, link, theta, rows: (own = theta) => new RowFamily(kind.distribution, LINKS[link], own) };
}

export const isPlainGaussian = ({ name, link }: Family): boolean => name === "gaussian" && link === "identity";

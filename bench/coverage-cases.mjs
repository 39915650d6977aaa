// The true curves and the kinds of noise in the coverage study. The generator is not the library's own.
import { generator as plainGenerator } from "./data.mjs";

export const ROWS = 400;
const SD = 0.3;

/** The study's seeds are consecutive, so they are spread out first. */
export const generator = (seed) => plainGenerator(Math.imul(seed, 0x9e3779b1));

export const CURVES = {
  wave: (x) => Math.sin(2 * Math.PI * x),
  spike: (x) => Math.sin(6 * x) + 2 * Math.exp(-256 * (x - 0.5) ** 2),
  step: (x) => 2 / (1 + Math.exp(-20 * (x - 0.5))),
  bend: (x) => x + 0.5 * x * x,
};

const column = (cell) => Array.from({ length: ROWS }, (_, row) => cell(row));

const independent =
  (sdAt) =>
  ({ uniform, normal }) => {
    const x = column(uniform);
    return { x, errors: x.map((value) => sdAt(value) * normal()) };
  };

/** Half the variance is shared within a cluster. Its rows lie anywhere, or with `atOneX` all at the same x. */
const clustered =
  (count, atOneX) =>
  ({ uniform, normal }) => {
    const cluster = column((row) => row % count);
    const places = Array.from({ length: count }, uniform);
    const effects = Array.from({ length: count }, normal);
    const x = cluster.map((label) => (atOneX ? places[label] : uniform()));
    return { x, cluster, errors: cluster.map((label) => SD * Math.SQRT1_2 * (effects[label] + normal())) };
  };

const autoregressive =
  (rho) =>
  ({ normal }) => {
    const errors = [SD * normal()];
    while (errors.length < ROWS) errors.push(rho * errors.at(-1) + SD * Math.sqrt(1 - rho * rho) * normal());
    return { x: column((row) => row / (ROWS - 1)), errors };
  };

const BY_CLUSTER = ["case", "bayesian", "wild", "residual", "parametric"];

/**
 * `methods` are those whose assumptions hold, and `misused` show what happens when they do not. Noise that makes the
 * basis grow is slow to study, and gets only a `share` of the data sets.
 */
export const NOISES = {
  constant: { draw: independent(() => SD), methods: [...BY_CLUSTER, "block", "posterior"] },
  rising: {
    draw: independent((x) => SD * (0.25 + 1.5 * x)),
    methods: ["case", "bayesian", "wild"],
    misused: ["residual"],
  },
  "40 clusters": { draw: clustered(40, false), methods: BY_CLUSTER },
  "80 clusters, each at one x": { draw: clustered(80, true), methods: BY_CLUSTER, share: 0.25 },
  "8 clusters": { draw: clustered(8, false), methods: ["case", "wild"] },
  "AR(1), 0.5": { draw: autoregressive(0.5), methods: ["block"], misused: ["case"] },
  "AR(1), 0.8": { draw: autoregressive(0.8), methods: ["block"] },
};

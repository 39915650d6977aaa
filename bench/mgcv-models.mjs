// Seeded random additive models, each as a call here and a call in mgcv on the same knots.
import { generator, tabulate } from "./data.mjs";

const MEANS = {
  identity: (eta) => eta,
  log: Math.exp,
  logit: (eta) => 1 / (1 + Math.exp(-eta)),
  probit: (eta) => 1 / (1 + Math.exp(-1.7 * eta)),
  cloglog: (eta) => -Math.expm1(-Math.exp(eta)),
  inverse: (eta) => 1 / eta,
  sqrt: (eta) => eta * eta,
};

/** For each link, the middle of η and how far the strongest signal takes it. */
const SHARES = { logit: [0, 2.5], probit: [0, 1.5], cloglog: [-0.5, 1.3], log: [-1.5, 0.8] };
const COUNTS = { log: [1, 1.5], identity: [12, 7], sqrt: [3.5, 1.7] };
const FAMILIES = {
  gaussian: { inR: "gaussian", links: { identity: [0, 3], log: [2, 1], inverse: [0.15, 0.07] } },
  binomial: { inR: "binomial", links: SHARES, isScaleKnown: true },
  quasibinomial: { inR: "quasibinomial", links: SHARES },
  poisson: { inR: "poisson", links: COUNTS, isScaleKnown: true },
  quasipoisson: { inR: "quasipoisson", links: COUNTS },
  gamma: { inR: "Gamma", links: { log: [1, 1.5], inverse: [2, 1], identity: [5, 3] } },
  "negative-binomial": { inR: "nb", links: COUNTS, isScaleKnown: true },
};

const CURVES = [
  (u) => Math.sin(2 * Math.PI * u),
  (u) => Math.cos(6 * Math.PI * u),
  (u) => 2 * u - 1,
  (u) => 2 * Math.exp(-60 * (u - 0.4) ** 2) - 1,
  (u) => 0.8 * (2 * u - 1) + 0.2 * Math.sin(8 * Math.PI * u),
];
const KINDS = ["ps", "ps", "cr", "cc", "cp", "by number", "by factor", "linear", "factor", "intercepts", "slopes"];
/** Those with a λ, of which every model has one. */
const PENALIZED = KINDS.filter((kind) => kind !== "linear" && kind !== "factor");

function samplers(seed) {
  const { uniform, normal } = generator(Math.imul(seed, 0x9e3779b1));
  const between = (low, high) => low + Math.floor(uniform() * (high - low + 1));
  function gamma(shape) {
    // Marsaglia and Tsang (2000), for shapes of at least 1.
    for (const d = shape - 1 / 3; ; ) {
      const z = normal();
      const v = (1 + z / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && Math.log(uniform()) < (z * z) / 2 + d - d * v + d * Math.log(v)) return (d * v) / shape;
    }
  }
  function poisson(mean) {
    let count = 0;
    const wait = () => -Math.log(uniform());
    for (let time = wait(); time < mean; time += wait()) count++;
    return count;
  }
  return { uniform, normal, between, gamma, poisson, pick: (list) => list[between(0, list.length - 1)] };
}

/** Adds the term's columns to `data`. `effect` is about 1 at most, and `knots` is an R expression. */
function randomTerm({ uniform, normal, between, pick }, kind, j, n, mostK, data) {
  const [x, z, g] = ["x", "z", "g"].map((name) => name + j);
  const factor = (count) => {
    const level = tabulate(n, (i) => (i < 3 * count ? i % count : between(0, count - 1)));
    data[g] = level.map((value) => `l${value + 100}`);
    const effects = tabulate(count, () => Math.tanh(normal()));
    return { level, effect: level.map((value) => effects[value]) };
  };
  const number = () => {
    data[z] = tabulate(n, () => 2 * uniform() - 1);
    return data[z];
  };
  if (kind === "linear") return { text: z, effect: number() };
  if (kind === "factor") return { text: g, effect: factor(between(2, 4)).effect };
  if (kind === "intercepts" || kind === "slopes") {
    const { effect } = factor(between(3, Math.min(30, 2 * mostK - 4)));
    if (kind === "intercepts") return { text: `s(${g}, bs="re")`, effect };
    return { text: `s(${g}, ${z}, bs="re")`, effect: number().map((value, i) => value * effect[i]) };
  }
  const [skew, width, curve] = [pick([1, 1, 2]), pick([1, 1, 0.1, 30]), pick(CURVES)];
  const u = tabulate(n, () => uniform() ** skew);
  data[x] = u.map((value) => width * value);
  const bs = kind.startsWith("by") ? pick(["ps", "cr"]) : kind;
  const k = between(5, kind === "by factor" ? Math.min(mostK, 8) : mostK);
  const knots = {
    ps: `even(${x}, ${k})`,
    cr: `quantile(unique(${x}), 0:${k - 1} / ${k - 1})`,
    cc: `seq(0, ${width}, length.out=${k})`,
    cp: `seq(0, ${width}, length.out=${k + 1})`,
  }[bs];
  const order = bs === "ps" ? `, m=c(2, ${pick([1, 2, 2, 2, 3])})` : "";
  const smooth = (more) => `s(${x}, bs="${bs}", k=${k}${order}${more})`;
  const common = { knots: `${x}=${knots}`, effect: u.map(curve) };
  if (kind === "by number") {
    const by = number();
    return { ...common, text: smooth(`, by=${z}`), effect: u.map((value, i) => by[i] * curve(value)) };
  }
  if (kind === "by factor") {
    const { level } = factor(mostK < 8 ? 2 : between(2, 3));
    const effect = u.map((value, i) => (level[i] - 1) * curve(value));
    return { ...common, text: `${g} + ${smooth(`, by=${g}`)}`, effect };
  }
  return {
    ...common,
    text: smooth(""),
    ours: bs === "cc" || bs === "cp" ? smooth(`, period=c(0, ${width})`) : undefined,
  };
}

export function randomModel(seed) {
  const random = samplers(seed);
  const { uniform, normal, between, gamma, poisson, pick } = random;
  const n = Math.round(30 * (5000 / 30) ** uniform());
  const family = pick(["gaussian", ...Object.keys(FAMILIES)]);
  const { inR, links, isScaleKnown } = FAMILIES[family];
  const link = uniform() < 0.3 ? Object.keys(links)[0] : pick(Object.keys(links));
  // mgcv has no GCV for the negative binomial.
  const criterion = pick(["reml", "reml", "ml", inR === "nb" ? "ubre" : "gcv", isScaleKnown ? "ubre" : "gcv"]);
  const count = between(1, Math.min(4, Math.floor(n / 15)));
  const mostK = Math.max(5, Math.min(20, Math.floor(n / (3 * count))));
  const data = {};
  const terms = tabulate(count, (j) => ({
    ...randomTerm(random, pick(j === 0 ? PENALIZED : KINDS), j, n, mostK, data),
    strength: pick([0, 0.3, 1, 1]),
  }));
  const [middle, reach] = links[link];
  const hasOffset = uniform() < 0.2;
  if (hasOffset) data.o = tabulate(n, () => 0.2 * reach * (uniform() - 0.5));
  const strengths = terms.reduce((sum, { strength }) => sum + strength, 0);
  const signal = (i) => terms.reduce((sum, { strength, effect }) => sum + strength * effect[i], 0);
  const means = tabulate(n, (i) =>
    MEANS[link](middle + (reach * signal(i)) / Math.max(1, strengths) + (data.o?.[i] ?? 0)),
  );

  const options = { family, link, criterion, select: uniform() < 0.2 };
  const [sd, shape] = [pick([0.05, 0.5, 1]), pick([2, 5, 30])];
  const isShare = family.endsWith("binomial") && inR !== "nb";
  if (isShare ? uniform() < 0.5 : uniform() < 0.25) {
    data.w = tabulate(n, () => (isShare ? between(1, 12) : between(1, 4)));
    options.weights = "w";
  }
  data.y = means.map((mean, i) => {
    const weight = data.w?.[i] ?? 1;
    if (isShare) return tabulate(weight, uniform).filter((value) => value < mean).length / weight;
    if (family === "gaussian") return mean + (sd * normal()) / Math.sqrt(weight);
    if (family === "gamma") return mean * gamma(shape * weight);
    return poisson(family === "poisson" ? mean : mean * gamma(shape));
  });
  if (inR === "nb" && (criterion === "ubre" || uniform() < 0.2)) options.theta = shape;

  const formula = (textOf) => `y ~ ${[...terms.map(textOf), ...(hasOffset ? ["offset(o)"] : [])].join(" + ")}`;
  const inMgcv = [
    formula(({ text }) => text),
    `family=${options.theta ? `negbin(${options.theta}, ` : `${inR}(`}link="${link}")`,
    `method="${{ reml: "REML", ml: "ML" }[criterion] ?? "GCV.Cp"}"`,
    `knots=with(d, list(${terms.flatMap(({ knots }) => knots ?? []).join(", ")}))`,
    `select=${options.select ? "TRUE" : "FALSE"}`,
    ...(criterion === "gcv" ? ["scale=-1"] : []),
    ...(data.w ? ["weights=w"] : []),
    // R has no start of its own for these.
    ...(link === "log" && (isShare || family === "gaussian") ? ["mustart=rep(mean(d$y), nrow(d))"] : []),
  ];
  const call = `gam(${inMgcv.join(", ")}, data=d, control=control)`;
  return { seed, n, data, options, call, formula: formula(({ text, ours }) => ours ?? text) };
}

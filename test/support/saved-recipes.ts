// How each file of test/fixtures/saved was made: [its name, the function, the arguments, the points to predict at].
import { generator } from "./data.ts";
import { mapColumns, modelData } from "./model-data.ts";

const plain = modelData(60);
const { uniform } = generator(7);
const data = {
  ...plain,
  time: plain.x.map((x) => -Math.log(uniform()) / Math.exp(x - 0.5)),
  event: plain.x.map((_, i) => +(i % 4 > 0)),
  side: plain.y.map((y) => (y > 0.8 ? "high" : "low")),
};
const { x, y, z, id, count } = data;
const rows = mapColumns({ x, z, g: data.g, id, month: data.month, exposure: data.exposure }, (own) => own.slice(0, 4));
const along = [0.1, 0.35, 0.6, 0.9];
const pick = (...names) => Object.fromEntries(names.map((name) => [name, rows[name]]));
const dateOf = (value) => 1.7e12 + Math.round(3e10 * value);
const image = Array.from({ length: 8 }, (_, i) => y.slice(7 * i, 7 * i + 7));
const visits = { response: "y", time: "x", subject: "id", covariates: ["z"] };
const k = 8;

export const RECIPES = [
  ["pspline", "smooth", [x, y, { k }], along],
  ["given-knots", "smooth", [x, y, { knots: [-0.9, -0.3, -0.1, 0, 0.4, 1, 1.2, 1.3, 2] }], along],
  ["osullivan", "smooth", [x, y, { k, basis: "osullivan" }], along],
  ["hermite", "smooth", [x, y, { k, basis: "hermite", order: [1, 2] }], along],
  ["dates", "smooth", [x.map((value) => new Date(dateOf(value))), y, { k }], along.map(dateOf)],
  ["adaptive", "smooth", [x, y, { k: 14, adaptive: 4 }], along],
  [
    "every-point",
    "smooth",
    [x.slice(0, 20).map((_, i) => i / 19), y.slice(0, 20), { basis: "whittaker", order: 5 }],
    along,
  ],
  ["mixed", "gam", ["y ~ s(x, k=5, by=g) + g * z + (1 + z | id)", data], pick("x", "z", "g", "id")],
  [
    "counts",
    "gam",
    [
      'count ~ s(x, k=5, basis="natural") + s(month, k=5, period=c(0, 12)) + offset(log(exposure))',
      data,
      { family: "negative-binomial" },
    ],
    pick("x", "month", "exposure"),
  ],
  ["tensor", "gam", ["y ~ te(x, z, k=4)", data], pick("x", "z")],
  ["thin-plate", "gam", ["y ~ s(x, z, k=8)", mapColumns(data, (own) => own.slice(0, 25))], pick("x", "z")],
  ["subject-curves", "gam", ["y ~ s(x, k=5) + s(x, subject=g, k=4)", data], pick("x", "g")],
  ["totals", "accumulate", ["y ~ s(x, k=5) + re(g)", data], pick("x", "g")],
  ["cox", "cox", ["Surv(time, event) ~ s(x, k=5) + z + strata(g)", data], pick("x", "z", "g")],
  ["cox-varying", "cox", ["Surv(time, event) ~ x + tv(z, k=4)", data], { ...pick("x", "z"), time: along }],
  ["varying", "varyingCoefficients", [data, { ...visits, k: 5 }], pick("x", "z")],
  ["partially-linear", "partiallyLinear", [data, visits], pick("x", "z")],
  ["robust", "robustSmooth", [x, y, { k, variance: { k: 5 } }], along],
  ["quantile", "quantileSmooth", [x, y, { k, tau: 0.8 }], along],
  ["expectile", "expectileSmooth", [x, y, { k, tau: 0.8 }], along],
  ["shape", "shapeSmooth", [x, y, { k, shape: "decreasing" }], along],
  ["density", "density", [x, { k }], along],
  ["grid", "smoothGrid", [image], { x: [1, 2.5, 4], y: [1, 3, 5.5] }],
  ["binned", "smoothBinned", [x, z, y, { bins: 6 }], { x: rows.x, y: rows.z }],
  ["sparse", "sparseSmooth", [x, y, { k, subject: id }], { x: along }],
  ["sparse-model", "sparseGam", ["y ~ s(x, k=8) + z", data], pick("x", "z")],
  ["trend", "trendFilter", [x.slice(0, 20), y.slice(0, 20), { order: 1 }], along],
  ["variational", "variational", ["count ~ s(x, k=5) + re(g)", data, { family: "poisson" }], pick("x", "g")],
  ["forward", "forwardSelect", ["y ~ .", { x, z, y }], pick("x", "z")],
  ["kernel", "kernelMachine", ["y ~ g + kernel(x, z, k=8)", data], pick("x", "z", "g")],
  ["classifier", "kernelMachine", ["side ~ s(x, k=5)", data], pick("x")],
  ["local", "localPolynomial", [x, count, { family: "poisson", bandwidth: 0.3 }], along],
  ["lowess", "lowess", [x, y], along],
];

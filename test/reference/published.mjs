// Examples from Costa (2008) and from Ruppert, Wand and Carroll (2003), as recomputed apart from this library.
// A figure is written as text, and must hold to its last digit.
import { gam, smooth, sweep } from "splinery";
import { checkOwnBatches } from "./batches.mjs";
import { PUBLISHED_COX } from "./cox.mjs";

/** R's type 7. */
function quantile(sorted, level) {
  const place = level * (sorted.length - 1);
  const below = Math.floor(place);
  return sorted[below] + (place - below) * (sorted[Math.ceil(place)] - sorted[below]);
}

const ascending = (values) => [...values].sort((a, b) => a - b);

/** The knots of R's package SemiPar. */
function semiParKnots(x, count) {
  const distinct = ascending(new Set(x));
  return Array.from({ length: count }, (_, i) => quantile(distinct, (i + 1) / (count + 1)));
}

const estimates = (fit, from = 0) => fit.parametric.slice(from).flatMap(({ estimate, se }) => [estimate, se]);

/** Costa's logistic model, without the one wage of $44.50. */
export function unionModel(all) {
  const columns = Object.entries(all).map(([name, values]) => [name, values.filter((_, i) => all.wage[i] < 44)]);
  const data = Object.fromEntries(columns);
  data.other = data.race.map((race) => +(race === 1));
  data.hispanic = data.race.map((race) => +(race === 2));
  const smooths = ["wage", "age", "years.educ"].map((x) => {
    const knots = new Set(Array.from({ length: 20 }, (_, i) => quantile(ascending(data[x]), i / 19)));
    return `s(${x}, basis="hermite", order=2, knots=c(${[...knots]}))`;
  });
  return { data, formula: `union.member ~ other + hispanic + female + south + ${smooths.join(" + ")}` };
}

async function union(all, engine) {
  const { formula, data } = unionModel(all);
  const fit = await gam(formula, data, { engine, family: "binomial", lambda: [100, 1e4, 1e3] });
  const figures = {
    "deviance and edf": [[fit.deviance, fit.edf], "441.85931 11.06149"],
    coefficients: [fit.parametric.map(({ estimate }) => estimate), "-1.43911 0.75593 0.61664 -0.70614 -0.51295"],
  };
  return { fit, data, figures };
}

async function pigs(data, engine) {
  const formula = "weight ~ num.weeks + re(id.num)";
  const fit = await gam(formula, data, { engine });
  const ml = await gam(formula, data, { engine, criterion: "ml" });
  // The book's σ² is the likelihood's own, where a fit's `scale` is Pearson's. Under REML they are equal.
  const mlScale = (ml.deviance + ml.lambda[0] * Math.hypot(...ml.coefficients.slice(2)) ** 2) / ml.n;
  const figures = {
    coefficients: [estimates(fit), "19.355613 0.603139 6.209896 0.039063"],
    variances: [[fit.terms[0].sd ** 2, fit.scale, fit.lambda[0]], "15.141848 4.394709 0.290236"],
    "ML variances": [[mlScale / ml.lambda[0], mlScale], "14.817492 4.383264"],
    "df without the slope": [[fit.edf - 1], "46.5317"],
  };
  return { fit, data, figures };
}

async function onions(given, engine) {
  const data = { ...given, PL: given.location.map((location) => 1 - location) };
  const line = await gam("log.yield ~ PL + dens", data, { engine });
  const curve = `s(dens, basis="truncated", degree=1, knots=c(${semiParKnots(data.dens, 17)}))`;
  const fit = await gam(`log.yield ~ PL + ${curve}`, data, { engine });
  const figures = {
    linear: [estimates(line, 1).slice(0, 2), "0.315432 0.031095"],
    smooth: [estimates(fit, 1), "0.333138 0.023943"],
  };
  return { fit, data, figures };
}

/** n − 2 tr S + tr S², where S² has the trace of the fitted values' frequentist variances over σ². */
function residualDf(fit, x) {
  return fit.n - 2 * fit.edf + Math.hypot(...fit.band(x, { frequentist: true }).se) ** 2 / fit.scale;
}

/** The book's λ is the root of ours. */
async function lidar(data, engine) {
  const { range, logratio } = data;
  const knots = semiParKnots(range, 24);
  const fit = await gam(`logratio ~ s(range, basis="truncated", degree=1, knots=c(${knots}))`, data, { engine });
  const curve = (options) => smooth(range, logratio, { basis: "truncated", degree: 1, knots, engine, ...options });
  const [cv, gcv] = [await curve({ criterion: "cv" }), await curve({ criterion: "gcv" })];
  const scores = await sweep(fit, { lambda: [cv.lambda[0], 1e-9, 1e18], folds: fit.n });
  const figures = {
    "λ by REML, CV and GCV": [[fit, cv, gcv].map(({ lambda }) => Math.sqrt(lambda[0])), "38.511 44.567 44.404"],
    "CV scores": [scores.cv.map((mean) => mean * fit.n), "1.46138 1.62507 3.88268"],
    "n − df_res at df 18": [[fit.n - residualDf(await curve({ edf: 18 }), range)], "21.43"],
    "REML fit": [
      [fit.edf, residualDf(fit, range), fit.scale, fit.predict([620])[0]],
      "9.9376 208.8485 0.00630689 -0.546157",
    ],
  };
  return { fit, data, figures };
}

export const PUBLISHED = [
  { id: "published-union", data: { file: "trade.union.csv", n: 534 }, observe: union },
  { id: "published-pigs", data: { file: "pig.weights.csv", n: 432 }, observe: pigs },
  { id: "published-onions", data: { file: "onions.csv", n: 84 }, observe: onions },
  { id: "published-lidar", data: { file: "lidar.csv", n: 221 }, observe: lidar },
  ...PUBLISHED_COX,
];

export async function checkPublished(verdict, table, engine, { observe }) {
  const { fit, others, data, figures } = await observe(table, engine);
  for (const [name, [values, text]] of Object.entries(figures)) {
    for (const [i, figure] of text.split(" ").entries()) {
      const lastDigit = 10 ** -figure.split(".")[1].length;
      const rule = ([actual], [wanted]) => Math.abs(actual - wanted) / lastDigit;
      await verdict.compare(`${name}: ${values[i]} for ${figure}`, values[i], Number(figure), () => rule);
    }
  }
  return checkOwnBatches(verdict, fit, data, engine, others);
}

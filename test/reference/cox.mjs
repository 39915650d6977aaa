// Cox models: the recipes of the reference cases, and Costa's (2008, §7.5) fits to the primary biliary cirrhosis data.
import { gam } from "splinery";
import { cox } from "splinery/survival";

import { solvedFromElsewhere } from "./batches.mjs";

export const smoothCox = (termsOf) => ({
  isAdditive: true,
  async replicate(model, data, options) {
    return solvedFromElsewhere(await this.fit(model, data, options));
  },
  covers: ({ family }) => family === "cox",
  // The null space of the penalty is read from a Gaussian fit with the same columns.
  fit: (model, data, options) =>
    model.family === "gaussian"
      ? gam(`${model.response} ~ 0 + ${termsOf(model, data)}`, data, options)
      : cox(`Surv(${model.response}, ${model.event}) ~ ${termsOf(model, data)}`, data, { ties: "breslow", ...options }),
});

export const linearCox = {
  covers: () => true,
  fit: ({ time, event, linear, ties }, data, options) =>
    cox(`Surv(${time}, ${event}) ~ ${linear.join(" + ")}`, data, { ties, ...options }),
};

export function observeLinearCox(fit, trial) {
  const events = trial.data[trial.reference.model.event];
  return {
    events: fit.residuals().reduce((total, residual, row) => total + events[row] - residual, 0),
    logPartialLikelihoodAtZero: -fit.summary().nullDeviance / 2,
    logPartialLikelihood: fit.logLik,
    parametric: fit.parametric,
    cumulativeHazardAtMeans: fit.baseline(trial.reference.grid.time)[0].estimate,
  };
}

async function cirrhosis(given, engine) {
  const data = { ...given, edema: given.edema.map((edema) => +(edema > 0)) };
  const covariates = ["age", "edema", "log(albumin)", "log(bili)", "log(protime)"];
  const fitWith = (term, lambda) =>
    cox(`Surv(time, status == 2) ~ ${covariates.map(term).join(" + ")}`, data, { engine, ties: "breslow", lambda });
  const constant = await fitWith((x) => x);
  const single = (lambda) => fitWith((x) => `tv(${x}, k=16)`, lambda);
  const double = (lambda) => fitWith((x) => `tv(${x}, basis="hermite", order=c(1, 2), lambda=c(${lambda}))`);
  const row = (own) => [own.deviance, own.edf, ...own.predict([0, 1000, 3000], { include: "tv(edema)" })];
  const fit = await single(1e9);
  const [rough, both] = [await double([0, 1e8]), await double([1e3, 1e8])];
  const patient = { age: 51, albumin: 3.5, bili: 1.7, protime: 10.6, edema: [0, 1] };
  const survival = fit.survival(patient, { times: [1000, 2000, 3000] }).flatMap(({ estimate }) => [...estimate]);
  const figures = {
    survival: [survival, "0.92593 0.79944 0.61665 0.85597 0.72788 0.58024"],
    knots: [fit.terms[0].knots, "0.000 292.571 697.857 947.000 1288.143 1809.429 2624.000 4795.000"],
    constant: [
      [constant.deviance, ...constant.coefficients],
      "1507.22115 0.039195 0.485452 -2.645156 0.877697 2.539225",
    ],
    limits: [[(await double([1e30, 1])).deviance, (await single(1e30)).deviance], "1507.22115 1490.53879"],
    "λ = 1e8": [row(rough), "1458.7398 29.6452 1.63129 0.22367 -0.24697"],
    "λ = 1e9": [row(fit), "1471.2483 21.1830 1.33898 0.32803 -0.08394"],
    "both penalties": [row(both), "1469.7685 24.4556 1.33161 0.31667 -0.21090"],
  };
  const some = Object.fromEntries(Object.entries(data).map(([name, column]) => [name, column.slice(0, 100)]));
  return { figures, fit, others: [rough, fit, both], data: some };
}

export const PUBLISHED_COX = [{ id: "published-cox-pbc", data: { file: "pbc.csv", n: 418 }, observe: cirrhosis }];

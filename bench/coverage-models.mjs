// How often a model's bootstrap bands hold the true linear predictor. The figures are in docs/bootstrap.md.
import { bootstrap, gam, posterior } from "../dist/index.js";
import { generator } from "./coverage-cases.mjs";

const SETS = 40;
const ROWS = 240;
const LEVELS = 40;
const LINK = { scale: "link" };

const truth = ({ u, v }) => Math.sin(5 * u) + 4 * (v - 0.5) ** 2;
const at = Array.from({ length: 20 }, (_, i) => ({ u: (i + 0.5) / 20, v: (((7 * i) % 20) + 0.5) / 20 }));

const byRow = (...methods) => methods.map((method) => ({ method }));
const byLevel = (...methods) => methods.map((method) => ({ method, cluster: "id" }));

const STUDIES = {
  gaussian: {
    respond: (eta, random) => eta + 0.5 * random.normal(),
    plans: byRow("case", "bayesian", "wild", "residual", "parametric", "block"),
  },
  logistic: {
    family: "binomial",
    respond: (eta, random) => +(random.uniform() < 1 / (1 + Math.exp(-eta))),
    plans: byRow("case", "wild"),
  },
  mixed: {
    random: " + re(id)",
    respond: (eta, random, effect) => eta + effect + 0.5 * random.normal(),
    plans: [...byRow("case", "wild"), ...byLevel("case", "wild", "residual")],
  },
};

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

async function trial({ family, random: effectsTerm = "", respond, plans }, seed) {
  const random = generator(seed);
  const effects = Array.from({ length: LEVELS }, () => 0.5 * random.normal());
  const rows = Array.from({ length: ROWS }, (_, i) => {
    const point = { u: random.uniform(), v: random.uniform() };
    return { ...point, id: i % LEVELS, y: respond(truth(point), random, effects[i % LEVELS]) };
  });
  const fit = await gam(`y ~ s(u, k=8) + s(v, k=6)${effectsTerm}`, rows, { family });
  const exact = fit.band(at, LINK);
  const results = [];
  for (const plan of [undefined, ...plans]) {
    const draws = await (plan
      ? bootstrap(fit, { ...plan, replicates: 200, seed })
      : posterior(fit, { draws: 200, seed }));
    const { lower, upper, se } = await draws.band(at, LINK);
    results.push({
      covered: mean(at.map((point, i) => +(lower[i] <= truth(point) && truth(point) <= upper[i]))),
      spread: mean(se.map((value, i) => value / exact.se[i])),
    });
  }
  return results;
}

console.log("| Model | Method | Pointwise | Spread |\n|---|---|---|---|");
for (const [name, study] of Object.entries(STUDIES)) {
  const trials = [];
  for (let seed = 1; seed <= SETS; seed++) trials.push(await trial(study, seed));
  [{ method: "posterior" }, ...study.plans].forEach(({ method, cluster }, p) => {
    const covered = trials.map((results) => results[p].covered);
    const error = Math.sqrt(mean(covered.map((value) => (value - mean(covered)) ** 2)) / (SETS - 1));
    const spread = mean(trials.map((results) => results[p].spread)).toFixed(2);
    const label = cluster ? `${method}, by level` : method;
    console.log(`| ${name} | ${label} | ${mean(covered).toFixed(3)} ± ${error.toFixed(3)} | ${spread} |`);
  });
}

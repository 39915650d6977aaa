// Simulations of varying coefficients: two published ones, and the default call. docs/varying-coefficients.md has the results.
//   node bench/varying.mjs selection [--runs 100] [--noise 1] [--select scad|one-step] [--plain]
//   node bench/varying.mjs components [--runs 100]
//   node bench/varying.mjs default [--runs 100] [--subjects 50,200] [--visits uneven|ten] [--plain]
import { parseArgs } from "node:util";
import { bootstrap } from "splinery";
import { varyingCoefficients } from "splinery/longitudinal";
import { tabulate } from "./data.mjs";
import { markdown } from "./format.mjs";
import { COHORT_CURVES, COHORT_MODEL, COMPONENTS, cohort, SELECTION, unevenCohort } from "./varying-data.mjs";

const COLUMNS = { response: "y", time: "t", subject: "id" };
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const covers = ({ lower, upper }, at, truth) => at.map((t, i) => +(lower[i] <= truth(t) && truth(t) <= upper[i]));
const fixed = (values, digits = 2) => values.map((value) => value.toFixed(digits));

/** Table 1 of Wang, Li and Huang, by noise level: exact models, relevant and idle terms kept, and four coverages. */
const PUBLISHED_SELECTION = {
  1: [0.79, 3, 0.29, 0.929, 0.924, 0.936, 0.944],
  4: [0.68, 2.94, 0.47, 0.935, 0.929, 0.94, 0.949],
  5.66: [0.48, 2.73, 0.55, 0.937, 0.93, 0.946, 0.947],
  8: [0.26, 2.24, 0.54, 0.926, 0.929, 0.942, 0.949],
};

async function selection({ runs, noise, select, plain }) {
  const { covariates, curves } = SELECTION;
  const at = tabulate(300, (i) => 1 + (29 * i) / 299);
  const results = [];
  for (let seed = 1; seed <= runs; seed++) {
    const options = { ...COLUMNS, covariates, select, ...(plain && { jackknife: false }) };
    const fit = await varyingCoefficients(SELECTION.draw(seed, 200, +noise), options);
    const relevant = fit.selected.filter((name) => covariates.indexOf(name) < 3).length;
    const names = ["(Intercept)", ...covariates];
    const coverage = curves.map((truth, j) => mean(covers(fit.coefficient(names[j], at), at, truth)));
    const idle = fit.selected.length - relevant;
    results.push([+(relevant === 3 && idle === 0), relevant, idle, ...coverage]);
  }
  // As in the paper, coverage counts only the runs that found the true model.
  const exact = results.filter(([isExact]) => isExact);
  const ours = tabulate(7, (j) => mean((j < 3 ? results : exact).map((row) => row[j])));
  const published = PUBLISHED_SELECTION[noise];
  if (+noise === 1 && !(ours[0] >= 0.7 && Math.min(...ours.slice(3)) >= 0.9)) process.exitCode = 1;
  return [
    [`τ = ${noise}`, "Exact model", "Relevant kept", "Idle kept", ...tabulate(4, (j) => `Coverage β${j}`)],
    [`Splinery, ${runs} runs`, ...fixed(ours, 3)],
    ...(published ? [["Published", ...fixed(published, 3)]] : []),
  ];
}

/** Tables 1 and 3 of Chiang, Rice and Wu: by λ, the coverage of β0 and of β2. */
const PUBLISHED_COVERAGE = {
  CV: ["90 93 95 94 93 94 90 92 95", "90 92 87 82 82 91 95 93 94"],
  1: ["92 93 95 93 92 93 94 93 93", "94 96 94 92 94 94 92 94 92"],
  10: ["89 93 93 90 88 88 86 90 93", "94 93 92 93 94 92 93 93 92"],
  100: ["18 86 44 01 00 00 17 89 61", "92 92 79 66 69 84 93 93 92"],
};

async function components({ runs }) {
  const { covariates, curves } = COMPONENTS;
  const at = tabulate(9, (i) => 3 * (i + 1));
  const shown = [
    { name: "β0", include: "s(t)", truth: curves[0] },
    { name: "β2", include: "s(t):x2", truth: curves[2] },
  ];
  const table = [["Coverage at t =", ...at.map(String)]];
  for (const [label, published] of Object.entries(PUBLISHED_COVERAGE)) {
    const lambda = label === "CV" ? undefined : +label;
    const options = { ...COLUMNS, covariates, method: "component", standardize: false, lambda };
    const hits = shown.map(() => []);
    for (let seed = 1; seed <= runs; seed++) {
      const fit = await varyingCoefficients(COMPONENTS.draw(seed, 400), { ...options, folds: lambda && 2 });
      const draws = await bootstrap(fit, { replicates: 200, biasAware: false, seed });
      for (const [i, { include, truth }] of shown.entries())
        hits[i].push(covers(await draws.band(at, { include }), at, truth));
    }
    shown.forEach(({ name }, i) => {
      table.push([`${name}, λ = ${label}`, ...fixed(at.map((_, j) => mean(hits[i].map((row) => row[j]))))]);
      table.push(["published", ...published[i].split(" ").map((share) => `0.${share}`)]);
    });
  }
  return table;
}

/** The coverage of each curve's band, and the error and edf of the curves. `plain` has no jackknife. */
async function defaultCall({ runs, subjects, visits, plain }) {
  const names = ["(Intercept)", ...COHORT_MODEL.covariates];
  const draw = { uneven: unevenCohort, ten: cohort }[visits];
  const at = tabulate(50, (i) => (i + 0.5) / 50);
  const table = [["Subjects", ...names.map((name) => `Coverage, ${name}`), "Mean squared error", "Largest edf"]];
  for (const count of subjects.split(",")) {
    const results = [];
    for (let seed = 1; seed <= runs; seed++) {
      const fit = await varyingCoefficients(draw(+count, seed), {
        ...COHORT_MODEL,
        ...(plain && { jackknife: false }),
      });
      results.push(
        COHORT_CURVES.map((truth, j) => {
          const band = fit.coefficient(names[j], at);
          const error = mean(at.map((t, i) => (band.estimate[i] - truth(t)) ** 2));
          return { coverage: mean(covers(band, at, truth)), error, edf: fit.terms[j].edf };
        }),
      );
    }
    const coverage = names.map((_, j) => mean(results.map((own) => own[j].coverage)));
    const error = mean(results.flat().map((own) => own.error));
    const roughest = Math.max(...results.flat().map(({ edf }) => edf));
    table.push([count, ...fixed(coverage, 3), error.toPrecision(3), roughest.toFixed(1)]);
  }
  return table;
}

const text = (value) => ({ type: "string", default: value });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: text("100"),
    noise: text("1"),
    select: text("scad"),
    subjects: text("50,200"),
    visits: text("uneven"),
    plain: { type: "boolean" },
  },
});
const study = { selection, components, default: defaultCall }[positionals[0]];
if (!study) throw new Error("name a study: selection, components or default");
console.log(markdown(await study(values)));

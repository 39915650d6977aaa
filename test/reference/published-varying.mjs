// The MACS CD4 data of Wang, Li and Huang (2008, §7.1) and Noh and Park (2010, §5).
import { varyingCoefficients } from "splinery/longitudinal";
import { absolute } from "./compare.mjs";

export const CD4_VARYING = { id: "published-varying-cd4", data: { file: "macs.cd4.csv", n: 1817 } };

const COVARIATES = ["Smoke", "age.c", "preCD4.c"];
const MODEL = { response: "CD4", time: "Time", subject: "ID", covariates: COVARIATES };

/** The root of each curve's squared integral, from an independent prototype of the papers' formulas, to its printed digits. */
const NORMS = [
  { k: 5, norms: ["66.1", "6.45", "0.495", "0.895"] },
  { k: 5, lambda: 6, norms: ["67.5", "0", "0.012", "0.633"] },
  { k: 5, lambda: 6.9, norms: ["67.5", "0", "0", "0.606"] },
  { k: 9, lambda: 6.9, norms: ["67.5", "0", "0.008", "0.620"] },
  { k: 9, lambda: 15, norms: ["67.5", "0", "0", "0.396"] },
];

function normOf(fit, name) {
  const [points, low, high] = [2000, 0.1, 5.9];
  const at = Array.from({ length: points }, (_, i) => low + ((high - low) * (i + 0.5)) / points);
  return Math.hypot(...fit.coefficient(name, at).estimate) * Math.sqrt((high - low) / points);
}

export async function checkVaryingCd4(verdict, table, engine) {
  const paper = { ...MODEL, method: "basis", knots: "uniform", weighting: "subjects", standardize: false, engine };
  for (const { k, lambda, norms } of NORMS) {
    for (const select of lambda ? ["scad", "one-step"] : [false]) {
      const fit = await varyingCoefficients(table, { ...paper, k, lambda, select });
      for (const [j, name] of ["(Intercept)", ...COVARIATES].entries()) {
        const norm = normOf(fit, name);
        const lastDigit = norms[j] === "0" ? 1e-300 : 10 ** -norms[j].split(".")[1].length;
        const what = `with k = ${k}, λ = ${lambda} and select ${select}, the norm ${norm} of ${name}`;
        await verdict.compare(what, norm, +norms[j], () => absolute(lastDigit));
      }
    }
  }
  for (const select of [true, "one-step"]) {
    const { selected } = await varyingCoefficients(table, { ...MODEL, select, engine });
    verdict.demand(String(selected) === "preCD4.c", `with its own tuning, select ${select} keeps [${selected}]`);
  }
  return {};
}

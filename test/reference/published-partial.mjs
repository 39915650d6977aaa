// The CD4 counts of Fan and Li (2004, Table 6): profile least squares at their bandwidth, less the latest 5% of the rows.
import { partiallyLinear } from "splinery/longitudinal";
import { absolute } from "./compare.mjs";

export const CD4_PROFILE = { id: "published-partial-cd4", data: { file: "macs.cd4.csv", n: 1817 } };

/** Estimate and standard error: from an independent float64 program, and then as published. */
const TABLE = {
  Smoke: [0.5523, 1.0783, 0.5333, 1.0972],
  age: [-0.1094, 0.8899, -0.101, 0.9167],
  pre: [2.8158, 0.8068, 2.8252, 0.8244],
  age2: [0.1255, 0.4356, 0.1171, 0.4558],
  pre2: [-0.0325, 0.3195, -0.0333, 0.3269],
  "Smoke:age": [-1.6769, 1.0648, -1.7084, 1.1192],
  "Smoke:pre": [1.3168, 1.2652, 1.3277, 1.3125],
  "age:pre": [-0.1374, 0.5256, -0.136, 0.5413],
};

function standardized(column) {
  const mean = column.reduce((sum, value) => sum + value) / column.length;
  const sd = Math.sqrt(column.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (column.length - 1));
  return column.map((value) => (value - mean) / sd);
}

export async function checkCd4Profile(verdict, table, engine) {
  const [age, pre] = [table.age, table.preCD4].map(standardized);
  const [age2, pre2] = [age, pre].map((column) => column.map((value) => value ** 2));
  const covariates = Object.keys(TABLE).join(" + ");
  const model = { response: "CD4", time: "Time", subject: "ID", covariates, bandwidth: 0.5912, trim: 0.05, engine };
  const data = { ...table, age, pre, age2, pre2 };
  const fit = await partiallyLinear(data, { ...model, jackknife: false });
  for (const [name, [estimate, se, published, publishedSe]] of Object.entries(TABLE)) {
    const own = fit.parametric.find((term) => term.name === name);
    await verdict.compare(name, own.estimate, estimate, () => absolute(1e-4));
    await verdict.compare(`the error of ${name}`, own.se, se, () => absolute(1e-4));
    await verdict.compare(`${name} as published`, own.estimate, published, () => absolute(0.035));
    await verdict.compare(`the error of ${name} as published`, own.se / publishedSe, 1, () => absolute(0.05));
  }
  const { selected } = await partiallyLinear(data, { ...model, select: true });
  verdict.demand(selected.includes("pre"), `selection kept ${selected}, without the count before infection`);
  return {};
}

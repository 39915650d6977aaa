import Papa from "papaparse";
import { gam } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand } from "./support/command.ts";
import { column, rowsOf } from "./support/command-rows.ts";
import { subjectRows } from "./support/subject-data.ts";

const { run } = await buildCommand();

test("the command fits a curve for each subject, and predicts for seen and unseen ones", async () => {
  const formula = "y ~ s(t, k=6) + s(t, subject=id, k=5)";
  // Labels that are numerals stand beside others in one column.
  const rows = subjectRows(8, 7).map(({ id, t, y }) => ({ id: id === 3 ? "3b" : String(id), t, y }));
  const fit = await gam(formula, rows);
  const fitted = run(["fit", "-", formula, "--save", "fit.json", "--backend", "cpu"], { input: Papa.unparse(rows) });
  expect(fitted.stdout, fitted.stderr).toContain(String(fit.summary()));

  const at = ["2", "3b", "new"].map((id) => ({ id, t: 1 }));
  const predicted = run(["predict", "fit.json", "-", "--format", "csv"], { input: Papa.unparse(at) });
  expect(predicted.status, predicted.stderr).toBe(0);
  expectClose(column(rowsOf(predicted.stdout), "estimate"), fit.predict(at), 1e-6);
});

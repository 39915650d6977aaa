import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor } from "./support/command.ts";

const { run } = await buildCommand();

test("--backend gpu gives the curve, the sweep and the band of the CPU", () => {
  const [gpu, cpu] = ["gpu", "cpu"].map((backend) => {
    const result = run(["fit", ...motor, "--bootstrap", "500", "--sweep", "500", "--json", "--backend", backend]);
    expect(result.status, result.stderr).toBe(0);
    const report = JSON.parse(result.stdout);
    const backends = [report, report.sweeps[0], report.bootstrap].map(({ diagnostics }) => diagnostics.backend);
    expect(backends).toEqual([backend, backend, backend]);
    return report;
  });
  expect(gpu.bootstrap.diagnostics.redone).toBeLessThan(25);
  const estimates = ({ curve }) => curve.map((row) => row.estimate);
  expectClose(estimates(gpu), estimates(cpu), 1e-6);
  // Neighbours on the grid differ by 4%.
  expectClose(gpu.sweeps[0].best.lambda, cpu.sweeps[0].best.lambda, 0.05);
  gpu.curve.forEach((row, i) => {
    const { lower, upper, se } = cpu.curve[i];
    // The accuracy contract: 2% of a standard error.
    expect(Math.max(Math.abs(row.lower - lower), Math.abs(row.upper - upper))).toBeLessThan(0.02 * se);
  });
});

test("doctor names the adapter, and its self-test passes in float32", () => {
  const { status, stdout, stderr } = run(["doctor", "--format", "json", "--require-gpu"]);
  expect(status, stdout + stderr).toBe(0);
  const { adapter, checks } = JSON.parse(stdout);
  expect(adapter.limits.maxBufferSize).toBeGreaterThan(1e8);
  expect(checks).toHaveLength(4);
  for (const { passed, difference } of checks) expect([passed, difference > 0]).toEqual([true, true]);
});

import { gam, mcmc } from "splinery";
import { expect, test } from "vitest";
import { findPeak, gradedTable, readTable } from "../src/kernels/graded-table.ts";
import { arrowChainSuite, binary, groupedData } from "./support/arrow-chain-suite.ts";

const { engine } = await arrowChainSuite("cpu");

test("thinning keeps every so many draws of the same chain, however its steps fall into jobs", async () => {
  const fit = await gam("y ~ s(x, k = 6) + (1 | g)", groupedData(50, 20, binary), { family: "binomial", engine });
  const run = (thin, draws) => mcmc(fit, { engine, chains: 1, warmup: 0, thin, draws });
  const [all, thinned] = [await run(1, 400), await run(200, 2)];
  expect([...thinned.edf]).toEqual([all.edf[199], all.edf[399]]);
});

test.each([5, 1e7])("a table holds a log density of %d rows near its peak and far from it", (n) => {
  const logDensity = (t) => -n * (t - 3 + Math.exp(3 - t) - 1);
  const { centre, unit } = findPeak(logDensity, 0);
  const table = gradedTable(logDensity, centre, unit);
  for (const z of [-4.1, -0.7, 0.2, 1.3, 5.5, 20.3]) {
    const exact = logDensity(centre + z * unit) - logDensity(centre);
    expect(Math.abs(readTable(table, centre + z * unit) - exact)).toBeLessThan(2e-4 * (1 + Math.abs(exact)));
  }
  expect(Math.abs(centre - 3)).toBeLessThan(unit / 5);
});

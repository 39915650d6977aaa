// What each page's examples must come to, beyond running. A check is given the page's top-level constants, and the
// arguments of each call that it made to the console.
import { expect } from "vitest";
import { expectClose } from "./close.ts";

const warningsOf = (...fits) => fits.flatMap((fit) => fit.diagnostics.warnings);

export const claims = {
  "README.md": (_, [[rows], [, summary]]) => {
    expect(rows.filter(({ at, estimate, se }) => Math.abs(estimate - Math.sin(6 * at)) < 3 * se)).toHaveLength(3);
    expect(summary).toContain("binomial");
  },
  "docs/api.md": (_, printed) => {
    expect(printed[0][0]).toContain("s(x)");
    expect(printed.flat()).toContainEqual(Uint8Array.of(0, 0, 1));
  },
  "docs/bayesian.md": ({ chains, vague, slope, at, ratio }) => {
    expect(warningsOf(chains, vague)).toEqual([]);
    expect([slope.upper[0] < 0, slope.lower[1] > 0, at.lower > 19, at.upper < 24]).not.toContain(false);
    expect(ratio.lower).toBeGreaterThan(5);
  },
  "docs/bayesian-checks.md": ({ chains, gap, se, band }) => {
    expect(chains.converged).toBe(true);
    expect(gap).toBeGreaterThan(4 * se);
    expect(band.lower[0]).toBeGreaterThan(band.upper[1]);
  },
  "docs/bootstrap.md": ({ peak, zero }) => {
    expectClose([peak.at.estimate, zero.estimate], [Math.PI, 2 * Math.PI], 0.1);
  },
  "docs/comparison.md": ({ fit }) => expectClose(fit.predict([2.5, 11]), [0.46395149, 0.02400143], 1e-7),
  "docs/large-data.md": ({ mixed }, printed) => {
    expect(printed.slice(0, 2)).toEqual([[10000], [12000]]);
    expectClose(mixed.terms[1].sd, Math.sqrt(1 / 12), 0.1);
  },
  "docs/local.md": ({ scores, draws, surface }) => {
    expect([scores.length, draws.failed, surface.bandwidth]).toEqual([3, 0, [0.3, 0.5]]);
  },
  "docs/models.md": ({ fit, same, births, gap, slope }) => {
    expect([fit.n, warningsOf(fit, births)]).toEqual([333, []]);
    expect(same.coefficients).toEqual(fit.coefficients);
    expect(Math.min(...gap.lower, ...slope.estimate)).toBeGreaterThan(0);
  },
  "docs/plots.md": ({ document }) => {
    expect(document.body.children).toHaveLength(4);
    expect(document.body.innerHTML).not.toMatch(/NaN|Infinity|undefined/);
  },
  "docs/sparse.md": ({ breaks, band, model }) => {
    expect(breaks.some(({ at }) => Math.abs(at - 2) < 0.25)).toBe(true);
    expect([band.se.every(Number.isFinite), model.terms.length]).toEqual([true, 3]);
  },
  "docs/subject-curves.md": ({ fit, same, gap }) => {
    expect(same.coefficients).toEqual(fit.coefficients);
    expect(gap.lower.at(-1)).toBeGreaterThan(0);
  },
  "docs/surfaces.md": ({ parts, slope }) => {
    expect(parts.summary().terms[2].p).toBeLessThan(1e-10);
    expect(slope.upper[0]).toBeGreaterThan(0);
  },
  "docs/tests-and-checks.md": ({ summary, test }) => {
    expect(summary.terms[0].p).toBeLessThan(1e-10);
    expect(test.p).toBe(1 / 10_001);
  },
  "docs/tutorial.md": ({ fit, weighted, at, mass, risk }) => {
    const stated = [
      [fit.edf, 11.8],
      [fit.predict(20), -113],
      [weighted.band(10).se, 1],
      [
        [at.lower, at.estimate, at.upper],
        [20.4, 21.4, 22.4],
      ],
      [mass.parametric[1].estimate, 522],
      [risk.predict([25, 35, 45]), [0.00074, 0.0019, 0.028]],
    ];
    for (const [actual, expected] of stated) expectClose(actual, expected, 0.02);
  },
  "docs/variational.md": ({ fit, refined }) => expect(warningsOf(fit, refined)).toEqual([]),
};

import { readFileSync } from "node:fs";
import { bootstrap, load as loadPlain, posterior, smooth } from "splinery";
import { cox, load } from "splinery/survival";
import { describe, expect, test } from "vitest";
import { generator, tabulate } from "../bench/data.mjs";
import { expectClose } from "./support/close.ts";

const fixture = (name) => JSON.parse(readFileSync(new URL(`fixtures/${name}.json`, import.meta.url), "utf8"));
const { data, subjects, times, cases } = fixture("survfit");
const COLUMNS = ["estimate", "se", "lower", "upper"];
const VARYING = "Surv(entry, time, event) ~ tv(x, k=6) + arm + strata(site)";

function expectSameBands(actual, expected, tolerance) {
  expect(actual.length).toBe(expected.length);
  expected.forEach((band, i) => {
    for (const name of COLUMNS) expectClose(actual[i][name], band[name], tolerance, name);
  });
}

/** The hazard is exp(x), and a third or so are censored. */
function cohort(n, seed) {
  const random = generator(seed);
  const x = tabulate(n, random.normal);
  const failure = x.map((value) => -Math.log(random.uniform()) / Math.exp(value));
  const leaving = x.map(() => 4 * random.uniform());
  return { x, time: failure.map((t, i) => Math.min(t, leaving[i])), event: failure.map((t, i) => t < leaving[i]) };
}

test.each(cases)("R's survfit: $formula, $ties, weighted $weighted", async ({ formula, ties, weighted, curves }) => {
  const fit = await cox(formula, data, { ties, weights: weighted ? "w" : undefined });
  expectSameBands(fit.survival(subjects, { times }), curves, 1e-7);
});

describe("time-varying effects", () => {
  /** Costa's rule written out row by row on centred columns, as a function of the published coefficients. */
  function byDefinition(fit, subject, until) {
    const rows = data.time.map((_, i) => i).filter((i) => data.site[i] === subject.site);
    const failures = [...new Set(rows.filter((i) => data.event[i]).map((i) => data.time[i]))].sort((a, b) => a - b);
    const edges = [Math.min(...rows.map((i) => data.entry[i])), ...failures.filter((t) => t <= until)];
    const people = { x: [...data.x, subject.x], arm: [...data.arm, subject.arm] };
    const { length } = fit.coefficients;
    const designs = edges.map((time) => {
      const design = fit.design({ ...people, time }).data;
      const means = fit.coefficients.map(
        (_, j) => data.x.reduce((total, _, i) => total + design[i * length + j], 0) / data.x.length,
      );
      return design.map((value, at) => value - means[at % length]);
    });
    return (beta) => {
      const ratio = (e, i) => Math.exp(beta.reduce((eta, b, j) => eta + b * designs[e][i * beta.length + j], 0));
      let [hazard, variance] = [0, 0];
      for (let e = 1; e < edges.length; e++) {
        const risk = (i) => ratio(e - 1, i) + ratio(e, i);
        const atRisk = rows.filter((i) => data.entry[i] < edges[e] && edges[e] <= data.time[i]);
        const deaths = atRisk.filter((i) => data.event[i] && data.time[i] === edges[e]).length;
        const share = risk(data.x.length) / atRisk.reduce((total, i) => total + risk(i), 0);
        hazard += deaths * share;
        variance += deaths * share ** 2;
      }
      return { hazard, variance };
    };
  }

  test.each([VARYING, "Surv(entry, time, event) ~ s(x, k=6) + tv(arm, k=4) + strata(site)"])(
    "%s follows the trapezium rule, with its delta-method error",
    async (formula) => {
      const fit = await cox(formula, data, { ties: "breslow", lambda: formula === VARYING ? 1e3 : undefined });
      const subject = { x: 61, arm: "b", site: "south" };
      const at = byDefinition(fit, subject, 12);
      const beta = fit.coefficients;
      const { hazard, variance } = at(beta);
      const moved = (j, step) => at(beta.map((b, l) => b + (l === j ? step : 0))).hazard;
      const slope = beta.map((_, j) => (moved(j, 1e-7) - moved(j, -1e-7)) / 2e-7);
      const covariance = fit.covariance().data;
      const total = covariance.reduce(
        (v, c, i) => v + c * slope[i % beta.length] * slope[Math.floor(i / beta.length)],
        variance,
      );
      const [band] = fit.survival(subject, { times: 12 });
      expectClose(band.estimate, Math.exp(-hazard), 1e-10);
      expectClose(band.se, Math.exp(-hazard) * Math.sqrt(total), 1e-6);
    },
  );

  test("one that is held constant gives the curves of proportional hazards, under Efron's rule too", async () => {
    const formula = VARYING.replace("k=6", "k=6, order=c(1, 2)");
    const fit = await cox(formula, data, { weights: "w", lambda: [1e14, 1e14] });
    expectSameBands(fit.survival(subjects, { times }), cases.at(-1).curves, 1e-5);
  });
});

describe("curves", async () => {
  const fit = await cox("Surv(entry, time, event) ~ x + strata(site)", data);
  const patient = { x: 55, site: "north" };

  test("the baseline is the cumulative hazard at the means, by stratum", () => {
    const x = data.x.reduce((a, b) => a + b) / data.x.length;
    const curves = fit.survival({ x, site: ["north", "south"] }, { times });
    const baseline = fit.baseline(times);
    expect(baseline.map(({ stratum }) => stratum)).toEqual(["north", "south"]);
    baseline.forEach(({ estimate, upper }, s) => {
      expectClose(
        estimate,
        curves[s].estimate.map((value) => -Math.log(value)),
        1e-12,
      );
      expectClose(
        upper,
        curves[s].lower.map((value) => -Math.log(value)),
        1e-12,
      );
    });
  });

  test("times may be unsorted or missing, and nothing is known past the follow-up", () => {
    const [sorted] = fit.survival(patient, { times: [3, 10] });
    const [band, lacking] = fit.survival({ ...patient, x: [55, null] }, { times: [10, null, 1000, 3] });
    expect([...band.upper]).toEqual([sorted.upper[1], Number.NaN, Number.NaN, sorted.upper[0]]);
    expect(lacking.estimate.every(Number.isNaN)).toBe(true);
    const [whole] = fit.survival(patient);
    expect([whole.at[0], whole.estimate[0], whole.se[0], whole.lower[0]]).toEqual([0, 1, 0, 1]);
    expect(whole.at.at(-1)).toBe(Math.max(...data.time.filter((_, i) => data.site[i] === "north")));
  });

  test("from conditions on having lived that long", () => {
    const [{ estimate }] = fit.survival(patient, { times: [5, 10] });
    expectClose(fit.survival(patient, { times: [5, 10], from: 5 })[0].estimate, [1, estimate[1] / estimate[0]], 1e-12);
  });

  test("Dates, a far origin and an offset change nothing", async () => {
    const day = (t) => new Date(Date.UTC(2020, 0, 1 + t));
    const moved = {
      ...data,
      entry: data.entry.map(day),
      time: data.time.map(day),
      x: data.x.map((x) => x + 1e6),
      o: 900,
    };
    const dated = await cox("Surv(entry, time, event) ~ x + offset(o) + strata(site)", moved);
    const bands = dated.survival({ ...patient, x: 1e6 + 55, o: 900 }, { times: [day(3), day(10)] });
    expectSameBands(bands, fit.survival(patient, { times: [3, 10] }), 1e-7);
    expect([...bands[0]][0].at).toEqual(day(3));
  });

  test("refit keeps the curves, and a stratum with no events survives", async () => {
    const again = await fit.refit({ y: data.event.map((event, i) => (data.site[i] === "south" ? 0 : event)) });
    const [north, south] = again.survival({ x: 55, site: ["north", "south"] }, { times: 10 });
    expect([north.estimate[0] < 0.9, south.estimate[0], south.se[0]]).toEqual([true, 1, 0]);
  });

  test("posterior draws give the band of the covariance", async () => {
    const draws = await posterior(fit, { draws: 20_000 });
    for (const kind of ["pointwise", "simultaneous"])
      expectSameBands(fit.survival(patient, { times, kind, draws }), fit.survival(patient, { times, kind }), 0.03);
  });

  test("so do bootstrap draws, roughly, and a loaded fit's own", async () => {
    const plain = fit.survival(patient, { times });
    const draws = await bootstrap(fit, { replicates: 1000 });
    expectSameBands(fit.survival(patient, { times, draws }), plain, 0.15);
    const opened = load(fit.toJSON());
    expectSameBands(opened.survival(patient, { times, draws: await posterior(opened) }), plain, 0.1);
  });

  test("hazard ratios that overflow are refused", async () => {
    const time = tabulate(300, (i) => i + 1);
    const ordered = await cox("Surv(time) ~ x", { time, x: time.map((t) => -t) });
    expect(() => ordered.survival({ x: -150 })).toThrow(/hazard ratios overflow/);
    expect(() => load(ordered.toJSON())).toThrow(/no baseline hazard/);
  });

  test.each(["pointwise", "simultaneous"])("a subject whose own ratio overflows has a %s band", async (kind) => {
    const plain = await cox("Surv(time, event) ~ x", cohort(200, 3));
    const [{ estimate: beta }] = plain.parametric;
    // The square of the ratio leaves the range of a float first.
    const x = [400, 800, -400, -800].map((logRatio) => logRatio / beta);
    const bands = plain.survival({ x }, { times: [0, 0.5, 1], kind });
    bands.forEach((band, i) => {
      const alive = +(x[i] < 0);
      for (const name of ["estimate", "lower", "upper"]) expect([...band[name]], name).toEqual([1, alive, alive]);
      expect(Math.max(...band.se)).toBeLessThan(1e-100);
    });
    // Where the sign of β is in doubt, so is everything about such a subject.
    const weak = await cox("Surv(time, event) ~ x", cohort(12, 3));
    expect(weak.parametric[0].estimate / weak.parametric[0].se).toBeLessThan(3);
    const far = [800, -800].map((logRatio) => logRatio / weak.parametric[0].estimate);
    for (const { lower, upper } of weak.survival({ x: far }, { times: [0.5], kind, level: 0.9999 }))
      expect([lower[0], upper[0]]).toEqual([0, 1]);
  });

  test("no subjects give no curves", () => expect(fit.survival([])).toEqual([]));

  test("bad input is named", async () => {
    expect(() => fit.survival([55])).toThrow(/survival: at must be a table/);
    expect(() => fit.survival({ x: 55 })).toThrow(/"site"/);
    expect(() => fit.survival({ x: 55, site: "east" })).toThrow(/"east", a level that the fit never saw/);
    expect(() => fit.survival(patient, { times: [1, -2] })).toThrow("times[1] is -2; a time cannot be negative");
    expect(() => fit.survival(patient, { time: 1 })).toThrow(/did you mean "times"/);
    expect(() => fit.baseline(new Date())).toThrow("times holds Dates, but time was fitted as numbers");
    expect(() => fit.baseline(1, { from: [1, 2] })).toThrow(/must be one time/);
    const draws = await posterior(await fit.refit({ weights: "w" }), { draws: 10 });
    expect(() => fit.survival(patient, { draws })).toThrow("the draws are of another fit");
  });
});

test("a simultaneous band holds the whole true curve, and a pointwise one does not", async () => {
  const grid = [0.05, 0.1, 0.2, 0.4, 0.8, 1.2, 1.8];
  const truth = grid.map((t) => Math.exp(-t * Math.exp(0.5)));
  const held = { pointwise: 0, simultaneous: 0 };
  for (let seed = 1; seed <= 100; seed++) {
    const fit = await cox("Surv(time, event) ~ x", cohort(200, seed));
    for (const kind of Object.keys(held)) {
      const [{ lower, upper }] = fit.survival({ x: 0.5 }, { times: grid, kind, level: 0.8 });
      held[kind] += truth.every((value, i) => lower[i] <= value && value <= upper[i]);
    }
  }
  // Three standard errors of a count with a chance of 0.8.
  expect(Math.abs(held.simultaneous - 80)).toBeLessThanOrEqual(12);
  expect(held.pointwise).toBeLessThan(55);
});

describe("saving", async () => {
  const fit = await cox(VARYING, data, { lambda: 1e3 });

  test("each entry opens the file", () => {
    const text = JSON.stringify(fit);
    expect(load(text).survival(subjects)).toEqual(fit.survival(subjects));
    expect(load(load(text)).baseline()).toEqual(fit.baseline());
    expect(loadPlain(text).band([1, 9], { include: "tv(x)" })).toEqual(fit.band([1, 9], { include: "tv(x)" }));
    expect(loadPlain(text).survival).toBeUndefined();
  });

  test("many failure times are merged, and the curve stays", async () => {
    const large = await cox("Surv(time, event) ~ x", cohort(5000, 1));
    const saved = large.toJSON();
    expect(saved.baseline.steps[0].times.length).toBeLessThanOrEqual(500);
    expectSameBands(load(saved).survival({ x: 1 }), large.survival({ x: 1 }), 1e-10);
    const between = { times: tabulate(300, (i) => i / 100) };
    expectClose(
      load(saved).survival({ x: 1 }, between)[0].estimate,
      large.survival({ x: 1 }, between)[0].estimate,
      0.01,
    );
  });

  test.each([
    [(own) => own.steps.pop(), "baseline.steps is"],
    [(own) => own.steps[0].times.reverse(), "baseline.steps[0].times is"],
    [(own) => own.steps[1].variances.fill(-1), "baseline.steps[1].variances[0] is -1"],
    [(own) => own.steps[0].gradients.pop(), "baseline.steps[0].gradients is"],
    [(own) => own.mean.covariates.pop(), "baseline.mean.covariates is"],
    [(own) => Object.assign(own, { strata: own.time }), "it must be a factor"],
  ])("damage is named: %#", (damage, message) => {
    const saved = fit.toJSON();
    damage(saved.baseline);
    expect(() => load(saved)).toThrow(message);
  });

  test("other files are turned away", async () => {
    const curve = await smooth(data.x, data.time);
    expect(() => load(curve.toJSON())).toThrow(/not a Cox model/);
    expect(() => load(loadPlain(fit.toJSON()).toJSON())).toThrow(/no baseline hazard/);
  });
});

// What no fit may depend on, held across the terms and the methods.
import { bootstrap, createEngine } from "splinery";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";
import { covering, METHODS, MODELS, POINTS, TABLE } from "./support/every-fit.ts";
import { isListed } from "./support/exceptions.ts";
import { errorsApart, LINK } from "./support/operations.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const random = generator(5);
const rows = TABLE.x.map((_, i) => i);
const shuffled = rows
  .map((i) => [random.uniform(), i])
  .sort(([a], [b]) => a - b)
  .map(([, i]) => i);
const copies = rows.map(() => 1 + Math.floor(3 * random.uniform()));
const rowsOf = (chosen) =>
  Object.fromEntries(Object.entries(TABLE).map(([name, cells]) => [name, chosen.map((i) => cells[i])]));

/** The table or the points, with some columns through a function each. */
const converted = (table, changes) => ({
  ...table,
  ...Object.fromEntries(
    Object.entries(changes)
      .filter(([name]) => name in table)
      .map(([name, change]) => [name, table[name].map?.(change) ?? change(table[name])]),
  ),
});

/** What holds the smoothness of a fit, for those whose weights count rows. */
function heldOptions({ name, variant }, fit) {
  if (name === "localPolynomial") return { bandwidth: fit.bandwidth, bins: false };
  const held = { lambda: fit.lambda.length > 0 ? fit.lambda : undefined, ...(fit.theta && { theta: fit.theta }) };
  if (fit.kernels?.length) return { ...held, gamma: fit.kernels[0].gamma };
  if (name === "cox") return { ...held, ties: "breslow" };
  return variant === "huber" ? { ...held, delta: fit.loss.delta } : held;
}

/** These take no weights, or no λ, or their weights are precisions within a cell, a window of rows or a t error. */
const WITHOUT_COPIES = ["partiallyLinear", "forwardSelect", "smoothBinned", "lowess", "robustSmooth"];

describe.each([...METHODS, ...covering(MODELS, 1)])("$label is the same", (kind) => {
  let made = null;
  const original = () => (made ??= kind.fit(TABLE, { engine }));
  /** A log hazard has no level of its own, so it is read against another point. */
  const options = ({ x, u }) => (kind.name === "cox" ? { ...LINK, minus: { x: (x[0] + x[1]) / 2, u: u[1] } } : LINK);

  async function expectSameAfter(table, at = POINTS, restore = (value) => value) {
    const [fit, other] = [await original(), await kind.fit(table, { engine })];
    const [found, expected] = [other.band(at, options(at)), fit.band(POINTS, options(POINTS))];
    expect(errorsApart(fit, found.estimate.map(restore), expected.estimate), "curve").toBeLessThan(0.01);
    expectClose(
      found.se.map((error) => restore(error) - restore(0)),
      expected.se,
      0.01,
      "standard error",
    );
    expect(Math.abs(other.edf - fit.edf), "edf").toBeLessThan(0.02);
  }

  test("with the rows in another order", () => expectSameAfter(rowsOf(shuffled)));

  // A period is given in the units of x. A thin plate surface of low rank depends on them slightly, as in mgcv.
  const unit = ["cyclic", "surface"].includes(kind.term) ? 1 : 5000;
  const origin = kind.term === "cyclic" ? 0 : 30;
  test("with other units and origin for the covariates", () => {
    const changes = {
      x: (x) => unit * (x + origin),
      u: (u) => unit * u,
      z: (z) => z / 1000,
      time: (time) => 365 * time,
    };
    return expectSameAfter(converted(TABLE, changes), converted(POINTS, changes));
  });

  if (kind.response === "y") {
    test("with other units and origin for the response", () =>
      expectSameAfter(converted(TABLE, { y: (y) => (y + 100) / 1e4 }), POINTS, (y) => 1e4 * y - 100));
  }

  if (!WITHOUT_COPIES.includes(kind.name)) {
    test("with whole weights as with repeated rows", async () => {
      const given = { engine, ...heldOptions(kind, await original()) };
      const weighted = await kind.fit(TABLE, { ...given, weights: copies });
      const repeated = await kind.fit(rowsOf(rows.flatMap((i) => Array(copies[i]).fill(i))), given);
      const [found, expected] = [repeated, weighted].map((fit) => fit.predict(POINTS, options(POINTS)));
      expect(errorsApart(weighted, found, expected)).toBeLessThan(1e-3);
    });
  }

  if (!isListed(kind, "refuses", "bootstrap")) {
    test("in a batch of any size, and in its parts", async () => {
      const fit = await original();
      const [few, more] = [await bootstrap(fit, { replicates: 2 }), await bootstrap(fit, { replicates: 4 })];
      const whole = await more.predict(POINTS);
      expect(await few.predict(POINTS)).toEqual(whole.slice(0, 2));
      expect(await more.predict(POINTS, { items: [1, 4] })).toEqual(whole.slice(1));
    });
  }
});

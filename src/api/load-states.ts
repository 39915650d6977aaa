// Reads what src/model/states/state-model.ts wrote.
import { MOST_WHITTAKER_ORDER } from "../basis/grid.ts";
import { checkLimit } from "../data/limits.ts";
import { createSums } from "../fit/states/rows.ts";
import { INTERCEPT } from "../model/model.ts";
import { linearCount, StateModel, stateTerm } from "../model/states/state-model.ts";
import { readLayoutParts } from "./load-additive.ts";
import { readLayout, variableReaders } from "./load-layout.ts";
import type { Field } from "./saved.ts";

export function readStates(saved: Field, record: Field): StateModel {
  const { variables, parts } = readLayout(saved).spec;
  if (parts[0]?.label !== INTERCEPT || parts.some(({ kind }) => kind !== "linear"))
    saved.get("parts").fail("the intercept, and then linear terms");
  const curve = saved.get("curve");
  const type = curve.get("type").choice(["natural", "whittaker"] as const);
  const order =
    type === "natural" ? curve.get("order").integer(2, 2) : curve.get("order").integer(1, MOST_WHITTAKER_ORDER);
  const knots = curve.get("knots").vector();
  const count = knots.length;
  checkLimit("knots", count);
  if (count < Math.max(2, order) || knots.some((knot, j) => knot <= knots[j - 1]))
    curve.get("knots").fail("increasing");
  const names = {
    label: curve.get("label").text(),
    variable: variableReaders(variables).number(curve.get("variable")),
  };
  const term = stateTerm(variables, parts, names, { type, order, knots });
  const linear = linearCount(term.layout);
  const amounts = (name: string): number[] =>
    saved.get(name).list((entry) => entry.number((value) => value >= 0, "at least 0"), count);
  const means = saved.get("means").numbers(count * linear);
  const sums = createSums(count, linear);
  sums.weights.set(amounts("weights"));
  if (sums.weights.filter(Boolean).length < order) saved.get("weights").fail("enough to determine the curve");
  for (const [rows, into] of [
    [means, sums.means],
    [saved.get("within").numbers(linear * linear), sums.within.values],
  ] as const) {
    for (let at = 0; at < rows.length; at++) into[at + Math.floor(at / linear)] = rows[at];
  }
  record.get("lambda").numbers(1);
  record.get("terms").list((own) => own.get("k").integer(count, count), 1);
  return new StateModel({
    ...readLayoutParts(saved, term.layout),
    term,
    coefficients: saved.get("coefficients").vector(1 + linear + count * term.basis.size),
    sums,
    shares: Float64Array.from(amounts("shares")),
    lambda: saved.get("lambda").positive(),
    scale: saved.get("scale").positive(),
  });
}

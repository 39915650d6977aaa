import type { BasisName, BasisSpec } from "../basis/basis.ts";
import { BASES } from "../basis/kinds.ts";
import { checkLimit } from "../data/limits.ts";
import type { Field } from "./saved.ts";

export function readSpec(saved: Field): BasisSpec {
  const type = saved.get("type").choice(Object.keys(BASES) as BasisName[]);
  const degree = saved.get("degree").integer(...BASES[type].degrees);
  const orders = saved.get("orders").list((order) => order.integer(1, BASES[type].maxOrder(degree)));
  if (orders.length < 1 || orders.length > 2) saved.get("orders").fail("one or two orders");
  const breaks = saved.get("breaks").numbers();
  checkLimit("k", breaks.length - 1);
  if (breaks.length < 2 || breaks.some((value, i) => value <= breaks[i - 1])) saved.get("breaks").fail("increasing");
  const outerKnots = saved.get("outerKnots").optional((knots) => knots.numbers(2 * degree));
  const knots = [...(outerKnots?.slice(0, degree) ?? []), ...breaks, ...(outerKnots?.slice(degree) ?? [])];
  if (knots.some((value, i) => value < knots[i - 1])) saved.get("outerKnots").fail("increasing, around the breaks");
  if (!Number.isFinite(knots[knots.length - 1] - knots[0])) saved.get("breaks").fail("of a finite range");
  const variances = saved.get("variances").optional((count) => {
    if (type !== "pspline" || orders.length > 1) count.fail("absent from any basis but a P-spline with one order");
    return count.integer(1, breaks.length - 1 + degree - orders[0]);
  });
  return { type, degree, orders, breaks, ...(outerKnots && { outerKnots }), ...(variances && { variances }) };
}

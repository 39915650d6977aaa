import { dividedDifferences } from "../math/divided-differences.ts";
import { type Basis, toUnitScale } from "./basis.ts";
import { normalize } from "./kinds.ts";

/** For a P-spline of degree 1, whose coefficients are its values at the knots. On uneven ones a straight line then costs nothing. */
export function withDividedDifferences(basis: Basis): Basis {
  const { spec, intervals, width } = basis;
  const places = toUnitScale(spec, spec.breaks).map((place) => place * intervals);
  const penalties = spec.orders.map((order) => normalize(dividedDifferences(places, order, width), 1));
  return { ...basis, spec: { ...spec, divided: true }, penalties };
}

// The pieces of a thin plate spline of order m in d dimensions (Green and Silverman 1994, §7.9): its radial function,
// and the polynomials that its penalty leaves free.
import { factorial } from "../../math/special.ts";
import { sum } from "../../math/vector.ts";

/** n (n − 1) … to `count` factors. */
const falling = (n: number, count: number): number => (count > 0 ? n * falling(n - 1, count - 1) : 1);

/** Every list of whole numbers that is nowhere above `most`. */
const listsUpTo = (most: number[]): number[][] =>
  most.reduce<number[][]>(
    (lists, top) => lists.flatMap((list) => Array.from({ length: top + 1 }, (_, j) => [...list, j])),
    [[]],
  );

/** The powers of each monomial of degree below the order, the constant first. */
export const monomials = (dimensions: number, order: number): number[][] =>
  listsUpTo(Array(dimensions).fill(order - 1))
    .map((powers) => powers.reverse())
    .filter((powers) => sum(powers) < order)
    .sort((a, b) => sum(a) - sum(b));

export function monomialAt(powers: number[], point: ArrayLike<number>, orders?: number[]): number {
  let product = 1;
  for (let a = 0; a < powers.length; a++) {
    const order = orders?.[a] ?? 0;
    product *= order > powers[a] ? 0 : falling(powers[a], order) * point[a] ** (powers[a] - order);
  }
  return product;
}

/** The θ that makes δ'Eδ the integral of the squared derivatives. */
function theta(d: number, m: number): number {
  if (d === 2) return (-1) ** m / (2 ** (2 * m - 1) * Math.PI * factorial(m - 1) ** 2);
  return d === 1 ? (-1) ** m / (2 * factorial(2 * m - 1)) : (-1) ** (m + 1) / (4 * Math.PI * factorial(2 * m - 2));
}

/** Writes the radial function about each site, at one point, from `out[at]` on. */
export type RadialRow = (point: ArrayLike<number>, out: Float64Array, at: number) => void;

/** θ·r^(2m − d), times log(unit·r) in two dimensions. */
export function radialRow(sites: Float64Array[], order: number, unit: number = 1): RadialRow {
  const { length } = sites[0];
  const [u, v = new Float64Array(length), w = new Float64Array(length)] = sites;
  const isEven = sites.length === 2;
  const wholePower = (2 * order - sites.length) >> 1;
  const [factor, shift] = [theta(sites.length, order), Math.log(unit)];
  return (point, out, at) => {
    const x = point[0];
    const y = sites.length > 1 ? point[1] : 0;
    const z = sites.length > 2 ? point[2] : 0;
    for (let j = 0; j < length; j++) {
      const square = (x - u[j]) * (x - u[j]) + (y - v[j]) * (y - v[j]) + (z - w[j]) * (z - w[j]);
      let value = factor * (isEven ? (square > 0 ? Math.log(square) / 2 + shift : 0) : Math.sqrt(square));
      for (let i = 0; i < wholePower; i++) value *= square;
      out[at + j] = value;
    }
  };
}

/**
 * A partial derivative. As a function of s = r² the radial function is s^q (a + b log s), and so are its derivatives in
 * s; the chain rule adds them up. On a site, one of order 2m − d or more does not exist: a curve takes it from the right.
 */
export function radialDerivativeRow(sites: Float64Array[], order: number, orders: number[]): RadialRow {
  const [dimensions, times] = [sites.length, sum(orders)];
  const [power, factor] = [2 * order - dimensions, theta(dimensions, order)];
  if (dimensions === 1) {
    const multiple = factor * falling(power, times);
    return (point, out, at) =>
      sites[0].forEach((site, j) => {
        out[at + j] = (point[0] < site ? -multiple : multiple) * (point[0] - site) ** Math.max(0, power - times);
      });
  }
  const terms = listsUpTo(orders.map((own) => own >> 1)).map((pairs) => {
    let [q, a, b] = dimensions === 2 ? [power / 2, 0, factor / 2] : [power / 2, factor, 0];
    for (let step = sum(pairs); step < times; step++) [q, a, b] = [q - 1, q * a + b, q * b];
    const singles = orders.map((own, axis) => own - 2 * pairs[axis]);
    const ways = pairs.reduce(
      (all, own, axis) => (all * 2 ** singles[axis] * falling(orders[axis], 2 * own)) / factorial(own),
      1,
    );
    return { singles, q, a: a * ways, b: b * ways };
  });
  const offset = new Float64Array(dimensions);
  return (point, out, at) => {
    for (let j = 0; j < sites[0].length; j++) {
      let square = 0;
      for (let axis = 0; axis < dimensions; axis++) {
        offset[axis] = point[axis] - sites[axis][j];
        square += offset[axis] ** 2;
      }
      let value = 0;
      for (const { singles, q, a, b } of terms)
        value += monomialAt(singles, offset) * square ** q * (a + b * Math.log(square));
      out[at + j] = square > 0 ? value : times < power ? 0 : Number.NaN;
    }
  };
}

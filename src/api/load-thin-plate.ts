import { monomials } from "../basis/thin-plate/radial.ts";
import type { ThinPlateSpec } from "../basis/thin-plate/surface.ts";
import { ordersFor } from "../basis/thin-plate/term.ts";
import { checkLimit } from "../data/limits.ts";
import type { Field } from "./saved.ts";

function readRange(saved: Field): [number, number] {
  const [low, high] = saved.numbers(2);
  return low < high ? [low, high] : saved.fail("[low, high], with low below high");
}

export function readThinPlateSpec(saved: Field, dimensions: number): ThinPlateSpec {
  const order = saved.get("order").integer(...ordersFor(dimensions));
  const [{ length }] = saved.get("sites").list((own) => own.numbers(), dimensions);
  checkLimit("thin plate knots", length);
  const pieces = length + monomials(dimensions, order).length;
  const functions = saved.get("functions").list((own) => own.numbers(pieces));
  checkLimit("thin plate functions", functions.length);
  return {
    type: "thin-plate",
    order,
    sites: saved.get("sites").list((own) => own.numbers(length)),
    ranges: saved.get("ranges").list(readRange, dimensions),
    functions,
    penalties: saved.get("penalties").list((own) => own.positive(), functions.length),
  };
}

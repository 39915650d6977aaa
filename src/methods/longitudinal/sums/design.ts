// A least-squares problem whose rows come subject by subject. A row is x ⊗ b(t) for the curves, and then z for the
// constants. Only x, z and the place of t are stored.
import { dotAt } from "../../../math/runs.ts";

/** Coefficients of a cubic. */
export const POWERS = 4;

/** The functions b, and where each row lies among them. */
export interface TimeRows {
  k: number;
  /** By interval, function and power, in the position within the interval (−½ to ½). */
  pieces: Float64Array;
  interval: Uint32Array;
  position: Float64Array;
}

/** `values` and `response` have been multiplied by the root of each row's weight. For float32 they should be near 1/√rows. */
export interface SubjectDesign extends TimeRows {
  /** Subject i has the rows from `starts[i]` up to `starts[i + 1]`. */
  starts: Uint32Array;
  curves: number;
  constants: number;
  /** Row by row, x and then z. */
  values: Float64Array;
  response: Float64Array;
}

export type DesignShape = Pick<SubjectDesign, "k" | "curves" | "constants">;

/** Coefficients run curve by curve, and the constants come last. */
export const sizeOf = ({ k, curves, constants }: DesignShape): number => curves * k + constants;
export const subjectCount = ({ starts }: Pick<SubjectDesign, "starts">): number => starts.length - 1;

/** A design of constants alone. */
export function denseDesign(starts: Uint32Array, values: Float64Array, response: Float64Array): SubjectDesign {
  const rows = response.length;
  const time = { k: 1, pieces: Float64Array.of(1, 0, 0, 0), interval: new Uint32Array(rows) };
  return {
    ...time,
    position: new Float64Array(rows),
    starts,
    curves: 0,
    constants: values.length / rows,
    values,
    response,
  };
}

/** Gives what writes a row in full. Its result is reused from row to row. */
export function rowWriter(design: Omit<SubjectDesign, "starts" | "response">): (row: number) => Float64Array {
  const { k, curves, constants, pieces, interval, position, values } = design;
  const out = new Float64Array(sizeOf(design));
  return (row) => {
    const from = row * (curves + constants);
    const t = position[row];
    for (let c = 0, at = interval[row] * k * POWERS; c < k; c++, at += POWERS) {
      const b = pieces[at] + t * (pieces[at + 1] + t * (pieces[at + 2] + t * pieces[at + 3]));
      for (let a = 0; a < curves; a++) out[a * k + c] = b * values[from + a];
    }
    for (let a = 0; a < constants; a++) out[curves * k + a] = values[from + curves + a];
    return out;
  };
}

/** The design with its residuals at these coefficients as the response. */
export function lessFit(design: SubjectDesign, coefficients: Float64Array): SubjectDesign {
  const { k, curves, constants, pieces, interval, position, values } = design;
  const cubics = new Float64Array((pieces.length / k) * curves).map((_, at) => {
    const [own, a] = [Math.floor(at / (curves * POWERS)), Math.floor(at / POWERS) % curves];
    let total = 0;
    for (let c = 0; c < k; c++) total += coefficients[a * k + c] * pieces[(own * k + c) * POWERS + (at % POWERS)];
    return total;
  });
  const response = design.response.slice();
  for (let row = 0, from = 0; row < response.length; row++, from += curves + constants) {
    const t = position[row];
    let mean = dotAt(values, from + curves, coefficients, curves * k, constants);
    for (let a = 0, at = interval[row] * curves * POWERS; a < curves; a++, at += POWERS)
      mean += values[from + a] * (cubics[at] + t * (cubics[at + 1] + t * (cubics[at + 2] + t * cubics[at + 3])));
    response[row] -= mean;
  }
  return { ...design, response };
}

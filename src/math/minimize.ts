/** A root of an increasing function, by bisection. Returns the nearer end if there is none between them. */
export function findRoot(increasing: (x: number) => number, from: number, to: number): number {
  let low = from;
  let high = to;
  while (high - low > 1e-12) {
    const middle = (low + high) / 2;
    if (increasing(middle) > 0) high = middle;
    else low = middle;
  }
  return (low + high) / 2;
}

/** A point in one or two dimensions, and the objective there. In one dimension v is idle. */
export interface Point {
  u: number;
  v: number;
  value: number;
}

export interface Region {
  lowU: number;
  highU: number;
  lowV: number;
  highV: number;
}

export interface Precision {
  /** The search ends with a stencil at most this wide. */
  spacing: number;
  /** Differences of the objective below this are rounding noise. */
  noise: number;
}

const SHRINK = 6;
const MAX_STEPS = 60;

export const clamp = (value: number, low: number, high: number): number => Math.min(Math.max(value, low), high);

/** A Newton step along one axis, in units of the stencil. Zero where the axis is flat, or blocked by the boundary. */
function axisStep(slope: number, curvature: number, at: number, low: number, high: number, noise: number): number {
  if (!(Math.abs(slope) + Math.abs(curvature) > noise) || (slope > 0 ? at <= low : at >= high)) return 0;
  if (!Number.isFinite(slope)) return slope > 0 ? -0.5 : 0.5;
  return curvature > Math.abs(slope) / 2 ? -slope / curvature : slope > 0 ? -2 : 2;
}

/**
 * Moves `point` to the nearby minimum, by Newton steps on a stencil that shrinks. An axis whose ends are equal is
 * held. The answer is a parabola's vertex and not the lowest value seen, so it stays accurate where the values carry
 * rounding noise.
 */
export function refineMinimum(
  objective: (u: number, v: number) => number,
  point: Point,
  { lowU, highU, lowV, highV }: Region,
  firstSpacing: number,
  { spacing, noise }: Precision,
): void {
  let h = firstSpacing;
  for (let step = 0; step < MAX_STEPS; step++) {
    const { u, v, value } = point;
    const east = lowU < highU ? objective(u + h, v) : value;
    const west = lowU < highU ? objective(u - h, v) : value;
    const north = lowV < highV ? objective(u, v + h) : value;
    const south = lowV < highV ? objective(u, v - h) : value;
    const gu = (east - west) / 2;
    const gv = (north - south) / 2;
    const huu = east + west - 2 * value;
    const hvv = north + south - 2 * value;
    let du = axisStep(gu, huu, u, lowU, highU, noise);
    let dv = axisStep(gv, hvv, v, lowV, highV, noise);
    if (du !== 0 && dv !== 0) {
      const huv = (objective(u + h, v + h) + objective(u - h, v - h) - 2 * value - huu - hvv) / 2;
      const determinant = huu * hvv - huv * huv;
      if (huu > 0 && determinant > 0) {
        du = (huv * gv - hvv * gu) / determinant;
        dv = (huv * gu - huu * gv) / determinant;
      }
    }
    const reach = Math.max(Math.abs(du), Math.abs(dv));
    if (reach === 0) return;
    const length = reach > 2 ? (2 * h) / reach : h;
    point.u = clamp(u + length * du, lowU, highU);
    point.v = clamp(v + length * dv, lowV, highV);
    const arrived = reach < 0.75;
    if (arrived && h <= spacing) return;
    point.value = objective(point.u, point.v);
    const worse = !(point.value <= value + noise);
    if (worse) {
      point.u = u;
      point.v = v;
      point.value = value;
      if (h <= spacing) return;
    }
    if (arrived || worse) h /= SHRINK;
  }
}

// Whether the data ask for a larger basis along each covariate of a surface, and how its default k then grows.
import { locate } from "../../basis/basis.ts";
import { isCyclic, wrap } from "../../basis/smooth-basis.ts";
import type { OpenMargin } from "../../basis/surface.ts";
import { evenlySpaced, gather } from "../../math/vector.ts";
import type { Smooth, SurfaceSpec } from "../../model/additive/parts.ts";
import { type Residuals, residualPattern, SIGNIFICANT } from "../growth.ts";
import type { Rows } from "./rows.ts";

/** A tensor's knots. Another surface is cut evenly, into about as many cells as it has functions. */
function axesOf({ basis }: SurfaceSpec, { k }: Smooth): { breaks: ArrayLike<number>; wraps?: boolean }[] {
  if ("margins" in basis)
    return basis.margins.map(({ form, basis: { breaks } }) => ({ breaks, wraps: isCyclic(form) }));
  return basis.ranges.map((range) => ({
    breaks: evenlySpaced(...range, 1 + Math.round(k ** (1 / basis.ranges.length))),
  }));
}

/** For each covariate, the residuals' pattern over slices of the cells across it. */
export function surfacePatterns(
  { data, chosen }: Rows,
  spec: SurfaceSpec,
  smooth: Smooth,
  residuals: Omit<Residuals, "interval" | "position">,
): number[] {
  const interval = new Uint32Array(chosen.length);
  let cells = 1;
  const positions = axesOf(spec, smooth).map(({ breaks, wraps }, m) => {
    const x = gather(data.frame[spec.covariates[m]], chosen);
    const count = breaks.length - 1;
    const places = locate(breaks, wraps ? x.map((value) => wrap(value, [breaks[0], breaks[count]])) : x);
    for (let i = 0; i < interval.length; i++) interval[i] = interval[i] * count + places.interval[i];
    cells *= count;
    return places.position;
  });
  return positions.map((position) => residualPattern(cells, { ...residuals, interval, position }));
}

/**
 * The margins that ask grow twofold, or else by half, or else only the one that asks most. Undefined if none asks, or
 * the term would be more than `room` times as large.
 */
export function largerMargins(
  margins: OpenMargin[],
  patterns: number[],
  isCrowded: boolean,
  room: number,
): number[] | undefined {
  const open = patterns.map((pattern, m) => (margins[m].most >= 1.2 * margins[m].k ? pattern : -Infinity));
  const strongest = Math.max(...open);
  // A wiggle along one covariate shows faintly across the others.
  const least = isCrowded ? -Number.MAX_VALUE : Math.max(SIGNIFICANT, Math.max(...patterns) / 2);
  if (strongest < least) return undefined;
  return [least, strongest]
    .flatMap((bar) =>
      [2, 1.5].map((factor) =>
        // Even, as "hermite" needs.
        margins.map(({ k, most }, m) => (open[m] >= bar ? 2 * Math.floor(Math.min(factor * k + 1, most) / 2) : k)),
      ),
    )
    .find((sizes) => sizes.reduce((growth, k, m) => (growth * k) / margins[m].k, 1) <= room);
}

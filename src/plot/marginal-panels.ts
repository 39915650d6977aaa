// Marginal posterior densities, a panel for each parameter.
import * as Plot from "@observablehq/plot";
import { reject } from "../data/checks.ts";
import { extent } from "../math/vector.ts";
import { type Panel, rangeOver, thinned, tinted } from "./panel.ts";
import { SERIES_ROLES } from "./theme.ts";

export interface Density {
  name: string;
  refined: boolean;
  at: Float64Array;
  density: Float64Array;
  lower: number;
  upper: number;
}

/** A tail is drawn until it falls to this share of the peak. */
const FAINTEST = 4e-3;
const MOST_POINTS = 160;

interface Outline {
  x: Float64Array;
  y: Float64Array;
  shaded: number[];
}

function outlineOf({ at, density, lower, upper }: Density, isPower: boolean): Outline {
  const heights = isPower ? density.map((value, i) => value * at[i] * Math.LN10) : density;
  const [, peak] = extent(heights);
  const seen = [...at.keys()].filter((i) => heights[i] > FAINTEST * peak);
  const kept = thinned(seen, MOST_POINTS);
  return {
    x: Float64Array.from(kept, (i) => (isPower ? Math.log10(at[i]) : at[i])),
    y: Float64Array.from(kept, (i) => heights[i]),
    shaded: [...kept.keys()].filter((place) => at[kept[place]] >= lower && at[kept[place]] <= upper),
  };
}

export function marginalPanels(given: Density | readonly Density[]): Panel[] {
  const all = [given].flat();
  if (all.length === 0 || !all.every((own) => own?.density instanceof Float64Array && own.at instanceof Float64Array))
    reject("marginal", given, "the result of a variational fit's marginal(), or an array of them");
  return [...new Set(all.map(({ name }) => name))].map((name) => {
    const own = all.filter((other) => other.name === name);
    const isPower = /^λ\d* of /.test(name);
    const outlines = own.map((density) => outlineOf(density, isPower));
    return {
      x: { name, kind: isPower ? "power" : "number", range: rangeOver(...outlines.map(({ x }) => x)) },
      y: { name: "density", range: rangeOver(Float64Array.of(0), ...outlines.map(({ y }) => y)), insets: [0, 8] },
      marks: outlines.flatMap(({ x, y, shaded }, series) => {
        const shape = {
          x: (i: number) => x[i],
          y: (i: number) => y[i],
          ...tinted(SERIES_ROLES[series % SERIES_ROLES.length]),
        };
        return [
          Plot.areaY(shaded, { ...shape, fillOpacity: 0.14 }),
          Plot.line([...x.keys()], { ...shape, strokeWidth: 2 }),
        ];
      }),
      legend: own.length > 1 ? own.map(({ refined }) => (refined ? "refined" : "mean field")) : [],
    };
  });
}

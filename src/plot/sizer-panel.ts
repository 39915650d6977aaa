// A SiZer map: a strip for each smoothness, coloured by the sign of the derivative.
import * as Plot from "@observablehq/plot";
import { reject } from "../data/checks.ts";
import type { SizerMap, SizerSign } from "../inference/sizer-map.ts";
import { type Panel, tinted, toAxis } from "./panel.ts";
import type { Role } from "./theme.ts";

const ROLES: Record<SizerSign, Role> = { up: "curve", down: "accent", neither: "faint", sparse: "muted" };
const NAMES = [
  ["rising", "falling", "no clear slope", "too few data"],
  ["convex", "concave", "no clear bend", "too few data"],
];

/** Halfway between neighbours, and at the ends `beyond` times as far again. */
function edgesOf(centres: number[], beyond: number): number[] {
  const last = centres.length - 1;
  const [before, after] = [centres[1] - centres[0], centres[last] - centres[last - 1]].map(
    (gap) => (beyond * (gap || 0.1)) / 2,
  );
  return [
    centres[0] - before,
    ...centres.slice(1).map((centre, i) => (centre + centres[i]) / 2),
    centres[last] + after,
  ];
}

export function sizerPanel(map: SizerMap): Panel {
  if (!map?.rows?.[0]?.sign || !map.at) reject("map", map, "the awaited result of sizer");
  const { at, dates, rows, covariate, chosenEdf, derivative } = map;
  const across = edgesOf(Array.from(at), 0);
  const up = edgesOf(
    rows.map(({ edf }) => Math.log10(edf)),
    1,
  );
  const runs = rows.flatMap(({ sign }, r) => {
    const starts = sign.flatMap((own, i) => (own === sign[i - 1] ? [] : [i]));
    return starts.map((start, s) => ({
      sign: sign[start],
      x1: toAxis(across[start], dates),
      x2: toAxis(across[starts[s + 1] ?? sign.length], dates),
      y1: up[r],
      y2: up[r + 1],
    }));
  });
  const isShown = (edf: number): boolean => Math.log10(edf) >= up[0] && Math.log10(edf) <= up[rows.length];
  const round = [1, 10, 100, 1000].flatMap((power) => [1, 2, 3, 5].map((digit) => digit * power)).filter(isShown);
  const ticks = round.length > 1 ? round : [rows[0].edf, rows[rows.length - 1].edf].map((edf) => +edf.toPrecision(3));
  const cells = Object.entries(ROLES).map(([sign, role]) =>
    Plot.rect(
      runs.filter((run) => run.sign === sign),
      {
        ...{ x1: "x1", x2: "x2", y1: "y1", y2: "y2" },
        fill: "currentColor",
        shapeRendering: "crispEdges",
        ...tinted(role),
      },
    ),
  );
  return {
    x: { name: covariate, kind: dates ? "date" : "number", range: [across[0], across[at.length]] },
    y: {
      name: "edf",
      range: [up[0], up[rows.length]],
      insets: [0, 4],
      ticks: ticks.map((edf) => ({ value: Math.log10(edf), text: String(edf) })),
    },
    legend: NAMES[derivative - 1],
    roles: Object.values(ROLES),
    marks: [...cells, Plot.ruleY([chosenEdf].filter(isShown).map(Math.log10), { strokeDasharray: "4 3" })],
  };
}

// The criterion against one λ, as a line, or two, as a heat map.
import * as Plot from "@observablehq/plot";
import type { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";
import { InputError } from "../data/errors.ts";
import { criterionGrid, sweptPenalties } from "./grids.ts";
import { criterionName, figure, penaltyNames } from "./labels.ts";
import { type Panel, thinned, tinted } from "./panel.ts";
import { surfacePanel } from "./surface-panel.ts";
import { openRange } from "./ticks.ts";

interface Score {
  power: number;
  value: number;
}

/** Cross-validation can soar as λ → 0, which would flatten the minimum out of sight. */
function valueRange(scores: Score[], chosen: number): [number, number] {
  const sorted = scores.map(({ value }) => value).sort((a, b) => a - b);
  if (sorted.length === 0) return [0, 1];
  const [low, high] = [Math.min(sorted[0], chosen), Math.max(sorted[sorted.length - 1], chosen)];
  const shown = Math.max(scores[scores.length - 1].value, sorted[Math.floor(0.8 * sorted.length)], chosen);
  const top = Math.min(high, low + 2 * (shown - low));
  return top - low > 1e-9 * Math.abs(low) ? [low, top] : [low - 1, low + 1];
}

/** The swept line at the fit's λ, which may have been chosen by another criterion, or given. */
function scoreAt(scores: Score[], power: number): Score[] {
  const next = scores.findIndex((score) => score.power >= power);
  if (next < 0 || (next === 0 && scores[0].power > power)) return [];
  const [from, to] = [scores[Math.max(0, next - 1)], scores[next]];
  const share = (power - from.power) / (to.power - from.power) || 0;
  return [{ power, value: from.value + share * (to.value - from.value) }];
}

function linePanel(fit: Fit, sweep: Sweep, penalty: number): Panel {
  const all = Array.from(sweep[sweep.criterion] ?? [], (value, i) => ({
    power: Math.log10(sweep.lambda[i * sweep.shape.length + penalty]),
    value,
  }))
    .filter(({ power, value }) => Number.isFinite(power + value))
    .sort((a, b) => a.power - b.power);
  const [first, last] = openRange([all[0]?.power, all.at(-1)?.power as number]);
  const scores = thinned(all);
  const marked = scoreAt(all, Math.log10(fit.lambda[penalty]));
  const [low, high] = valueRange(scores, (marked[0] ?? scores[0])?.value);
  const [xName, yName] = [penaltyNames(fit)[penalty], criterionName(sweep.criterion)];
  const x = { value: "power", label: `log₁₀ ${xName}` };
  const accent = { x, ...tinted("accent") };
  const isOnRight = marked[0]?.power > (first + last) / 2;
  return {
    x: { name: xName, kind: "power", range: [first, last] },
    y: { name: yName, range: [low, high], insets: [12, 18] },
    marks: [
      Plot.ruleX(marked, { ...accent, strokeDasharray: "3 3", strokeOpacity: 0.7 }),
      Plot.line(scores, {
        x,
        y: { value: ({ value }: Score) => (value <= high ? value : Number.NaN), label: yName },
        strokeWidth: 1.75,
      }),
      Plot.dot(marked, { ...accent, y: { value: "value", label: yName }, r: 4.5, fill: "currentColor" }),
      Plot.text(marked, {
        ...accent,
        text: () => `λ = ${figure(fit.lambda[penalty])}`,
        frameAnchor: "top",
        textAnchor: isOnRight ? "end" : "start",
        dx: isOnRight ? -8 : 8,
        fontWeight: 600,
      }),
    ],
  };
}

export function criterionPanel(fit: Fit, sweep: Sweep): Panel {
  const penalties = sweptPenalties(fit, sweep);
  if (penalties.length === 1) return linePanel(fit, sweep, penalties[0]);
  if (penalties.length === 2) return surfacePanel(criterionGrid(fit, sweep));
  throw new InputError(
    `the sweep runs over ${penalties.length} λ; a plot shows one or two, with the others at one value`,
  );
}

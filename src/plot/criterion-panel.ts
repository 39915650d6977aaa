// The criterion against λ, with the fit's own λ marked.
import * as Plot from "@observablehq/plot";
import type { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";
import { figure } from "./labels.ts";
import { AXIS, type Frame, leftMargin, MARGINS, thinned, verticalAxis } from "./panel.ts";
import { classOf } from "./theme.ts";

interface Score {
  power: number;
  value: number;
}

function powerOfTen(power: number): string {
  return `10${String(power).replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)] ?? "⁻")}`;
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

/** `sweep` runs along the λ of one penalty. */
export function criterionPanel(frame: Frame, fit: Fit, sweep: Sweep, penalty: number): Element {
  const all = Array.from(sweep[sweep.criterion] ?? [], (value, i) => ({
    power: Math.log10(sweep.lambda[i * sweep.shape.length + penalty]),
    value,
  }));
  const [first, last] = [all[0].power, all[all.length - 1].power];
  const scores = thinned(all.filter(({ value }) => Number.isFinite(value)));
  const chosen = { power: Math.log10(fit.lambda[penalty]), value: fit.criterion.value };
  const marked = chosen.power >= first && chosen.power <= last && Number.isFinite(chosen.value) ? [chosen] : [];
  const [low, high] = valueRange(scores, (marked[0] ?? scores[0])?.value);
  const stride = Math.ceil(((last - first) * 64) / frame.width);
  const powers = Array.from({ length: Math.floor(last) - Math.ceil(first) + 1 }, (_, i) => Math.ceil(first) + i);
  const accent = { x: "power", className: classOf("accent") };
  const isOnRight = chosen.power > (first + last) / 2;
  return Plot.plot({
    ...frame,
    ...MARGINS,
    marginLeft: leftMargin(low, high),
    x: { domain: [first, last], inset: 8 },
    y: { domain: [low, high], insetBottom: 12, insetTop: 18 },
    marks: [
      verticalAxis(4),
      Plot.axisX(
        powers.filter((power) => power % stride === 0),
        { ...AXIS, tickSize: 4, tickPadding: 4, text: powerOfTen },
      ),
      Plot.frame({ anchor: "bottom", strokeOpacity: 0.3 }),
      Plot.ruleX(marked, { ...accent, strokeDasharray: "3 3", strokeOpacity: 0.7 }),
      Plot.line(scores, {
        x: "power",
        y: ({ value }: Score) => (value <= high ? value : Number.NaN),
        strokeWidth: 1.75,
      }),
      Plot.dot(marked, { ...accent, y: "value", r: 4.5, fill: "currentColor" }),
      Plot.text(marked, {
        ...accent,
        text: () => `λ = ${figure(fit.lambda[penalty])}`,
        frameAnchor: "top",
        textAnchor: isOnRight ? "end" : "start",
        dx: isOnRight ? -8 : 8,
        fontWeight: 600,
      }),
    ],
  });
}

// Shows an Analysis.
import { count, criterionName, figure, penaltyNames } from "../src/plot/labels.ts";
import type { Analysis, Job } from "./analysis.ts";
import { asFit, bandNote, criterionChart, curveChart } from "./charts.ts";
import { create, element, field, say } from "./page.ts";
import { layOutSurface } from "./surface.ts";

/** Half the width of a slider's thumb, whose centre is what lines up with the chart. */
const THUMB = 8;

export const sliders = (): HTMLInputElement[] => [...element("penalties").querySelectorAll("input")];

function describeJob({ name, backend, reason, milliseconds }: Job): string {
  const time = Number.isNaN(milliseconds) ? "" : ` in ${count(Math.ceil(milliseconds))} ms`;
  return `${name} ran on the ${backend.toUpperCase()}${time}: ${reason}.`;
}

/** A drag on the chart is one on the slider below it. */
function steer(slider: HTMLInputElement, chart: HTMLElement): void {
  const follow = ({ clientX, pointerId }: PointerEvent): void => {
    if (!chart.hasPointerCapture(pointerId)) return;
    const { left, width } = slider.getBoundingClientRect();
    const [min, max] = [slider.min, slider.max].map(Number);
    slider.valueAsNumber = min + ((max - min) * (clientX - left - THUMB)) / (width - 2 * THUMB);
    slider.dispatchEvent(new Event("input", { bubbles: true }));
  };
  chart.onpointerdown = (event) => {
    if (event.button === 0) chart.setPointerCapture(event.pointerId);
    follow(event);
  };
  chart.onpointermove = follow;
  chart.onlostpointercapture = () => slider.dispatchEvent(new Event("change", { bubbles: true }));
}

export function clear(): void {
  element("result").hidden = true;
  say("ran", "");
  layOutSurface();
}

/** Makes room for each chart and slider. Those stay, so that a slider keeps the pointer and the focus. */
export function layOut(analysis: Analysis): void {
  const names = penaltyNames(asFit(analysis));
  element("result").hidden = false;
  element("smoothing").hidden = names.length === 0;
  const hasCurves = analysis.panels.length > 0;
  for (const id of ["bootstrap", "save-csv", "save-svg"]) field(id).disabled = !hasCurves;
  if (!hasCurves) element<HTMLDetailsElement>("more").open = true;
  element("curves").replaceChildren(...analysis.panels.map(() => create("div")));
  element("penalties").replaceChildren(
    ...analysis.axes.map((axis, p) => {
      const [min, max] = [axis[0], axis[axis.length - 1]].map((lambda) => String(Math.log10(lambda)));
      const [cell, chart] = [create("div"), create("div", { className: "chart" })];
      const slider = create("input", { type: "range", min, max, step: "any", ariaLabel: names[p] });
      steer(slider, chart);
      cell.append(chart, slider);
      return cell;
    }),
  );
  draw(analysis, true);
  layOutSurface(analysis);
}

export function draw(analysis: Analysis, moveSliders = false): void {
  if (element("result").hidden) return;
  const { fit, best, job, panels, notes } = analysis;
  const criterion = criterionName(fit.criterion.name);
  say("title", analysis.title);
  say("figures", [`${count(fit.n)} rows`, `edf ${fit.edf.toFixed(2)}`, bandNote(analysis)].filter(Boolean).join(" · "));
  const excess = fit.criterion.value - best.criterion.value;
  const verdict = fit === best ? "its lowest. Drag λ to try another." : `${figure(excess)} above its lowest.`;
  say("score", `${criterion} is ${+fit.criterion.value.toPrecision(6)}, ${verdict}`);
  say("ran", describeJob(job));
  say("summary", String(fit.summary()));

  const { droppedRows, warnings } = fit.diagnostics;
  const remarks = new Set([
    ...notes,
    ...(droppedRows > 0 ? [`Rows left out for a missing value: ${count(droppedRows)}`] : []),
    ...(panels[0]?.thinned ? ["The plot shows a sample of the rows. The fit uses them all."] : []),
    ...(panels.length === 0 ? ["There is no curve to draw, since the formula has no s() term."] : []),
    ...warnings,
    ...job.warnings,
  ]);
  element("notes").replaceChildren(...Array.from(remarks, (textContent) => create("li", { textContent })));

  Array.from(element("curves").children).forEach((cell, p) => {
    cell.replaceChildren(...curveChart(analysis, p, cell.clientWidth));
  });
  sliders().forEach((slider, p) => {
    const cell = slider.previousElementSibling as Element;
    const { chart, left, right } = criterionChart(analysis, p, cell.clientWidth);
    cell.replaceChildren(chart);
    Object.assign(slider.style, { marginLeft: `${left - THUMB}px`, width: `${right - left + 2 * THUMB}px` });
    slider.ariaValueText = `${figure(fit.lambda[p])}, for an edf of ${fit.edf.toFixed(1)}`;
    if (moveSliders) slider.valueAsNumber = Math.log10(fit.lambda[p]);
  });
}

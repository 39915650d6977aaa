// The criterion over two λ: in 3-D where there is WebGPU, and as a heat map where there is not.
import { type Fit, GpuError, type Sweep } from "splinery";
import { plotCriterion } from "splinery/plot";
import { createViewer } from "splinery/viewer";
import type { Analysis } from "./analysis.ts";
import { create, element, say, showError } from "./page.ts";

const VALUES_OF_EACH = 28;
/** The grid is hundreds of fits, so with more rows it waits to be asked for. */
const MOST_ROWS_UNASKED = 5000;

let shown: AbortController | undefined;

async function show({ worker, best }: Analysis, signal: AbortSignal): Promise<void> {
  const view = element("surface-view");
  const onProgress = (fraction: number): void => say("surface-note", `Sweeping: ${Math.round(100 * fraction)}%`);
  const [grid] = await worker.sweepAround(best, { count: VALUES_OF_EACH, signal, onProgress });
  // Its scores are here already.
  grid.release();
  const [fit, sweep] = [best, grid] as unknown as [Fit, Sweep];
  const flat = (): void => {
    if (signal.aborted) return;
    view.replaceChildren(plotCriterion(fit, sweep, { width: Math.max(200, view.clientWidth), height: 340 }));
    say("surface-note", "With WebGPU this would be a surface that you can turn.");
  };
  try {
    const viewer = await createViewer(view.appendChild(create("canvas")), { fit, sweep }, { onError: flat });
    if (signal.aborted) return viewer.destroy();
    signal.addEventListener("abort", () => viewer.destroy());
    say("surface-note", "Drag it or use the arrow keys to turn it. Scroll, or press + and −, to zoom.");
  } catch (error) {
    if (!(error instanceof GpuError)) throw error;
    flat();
  }
}

/** It has its own signal, since it goes on while the user drags λ or resamples. */
export function layOutSurface(analysis?: Analysis): void {
  const details = element<HTMLDetailsElement>("surface");
  const stop = (): void => {
    shown?.abort();
    shown = undefined;
    element("surface-view").replaceChildren();
    say("surface-note", "");
  };
  const follow = (): void => {
    if (!analysis || !details.open) stop();
    else if (!shown) {
      shown = new AbortController();
      show(analysis, shown.signal).catch(showError);
    }
  };
  stop();
  details.hidden = analysis?.axes.length !== 2;
  details.open = !details.hidden && (analysis as Analysis).fit.n <= MOST_ROWS_UNASKED;
  details.ontoggle = follow;
  follow();
}

// What the command says on standard error while it works: notes, and on a terminal a progress bar.

import type { SingleBar } from "cli-progress";
import { plainText } from "../data/plain-text.ts";

/** A step shorter than this shows no bar. */
const MILLISECONDS_BEFORE_BAR = 200;
const STEPS = 1000;

const isTerminal = process.stderr.isTTY && process.env.TERM !== "dumb";
const bars = isTerminal ? (await import("cli-progress")).default : undefined;
let bar: SingleBar | undefined;

function clearBar(): void {
  bar?.stop();
  bar = undefined;
}

export function say(text: string): void {
  clearBar();
  process.stderr.write(`splinery: ${text}\n`);
}

export const note = (text: string): void => say(`note: ${plainText(text)}`);

/** Runs one step of the work under a bar, which is gone when the step ends. Where the end is unknown, it counts bytes. */
export async function withBar<T>(
  label: string,
  work: (onProgress: (fraction: number | undefined, bytes?: number) => void) => Promise<T>,
): Promise<T> {
  if (!bars) return work(() => {});
  const started = performance.now();
  let done = 0;
  let amount: string | undefined;
  const draw = (): void => {
    bar?.update(done, { amount });
    if (bar || performance.now() - started < MILLISECONDS_BEFORE_BAR) return;
    // The cursor and the wrapping of lines are left alone, so a killed process leaves the terminal as it was.
    const format = `${label} ${amount ? "{amount}" : "{bar} {percentage}%"} {duration_formatted}`;
    const options = { format, barsize: 30, linewrap: true };
    bar = new bars.SingleBar({ ...options, clearOnComplete: true, gracefulExit: false }, bars.Presets.shades_classic);
    bar.start(STEPS, done, { amount });
  };
  const timer = setInterval(draw, MILLISECONDS_BEFORE_BAR);
  try {
    return await work((fraction, bytes = 0) => {
      if (fraction === undefined)
        amount = bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
      else if (Number.isFinite(fraction)) done = Math.floor(STEPS * fraction);
      draw();
    });
  } finally {
    clearInterval(timer);
    clearBar();
  }
}

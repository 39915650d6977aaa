// The search for a minimum that is dear to evaluate, and too rough for Newton's method.
import { clamp } from "../../math/minimize.ts";

/** `low` and `high` count steps from 0. */
export interface Walk {
  step: number;
  low: number;
  high: number;
}

/** A score must rise this many times running to end the walk. */
const PATIENCE = 2;

/** Walks out from 0 both ways, and ends at the vertex of a parabola through the lowest point and its neighbours. */
export async function walkDown(scoreAt: (x: number) => Promise<number>, { step, low, high }: Walk): Promise<number> {
  const scores = new Map<number, number>();
  let best = 0;
  const visit = async (place: number): Promise<void> => {
    const score = await scoreAt(place * step);
    scores.set(place, Number.isNaN(score) ? Infinity : score);
    const lowest = scores.get(best) as number;
    if (score + 1e-7 * Math.abs(score) < lowest) best = place;
  };
  const goesOn = (distance: number): boolean => distance <= PATIENCE || scores.get(best) === Infinity;
  await visit(0);
  for (let place = 1; place <= high && goesOn(place - best); place++) await visit(place);
  for (let place = -1; place >= low && goesOn(best - place); place--) await visit(place);
  const [before, middle, after] = [-1, 0, 1].map((offset) => scores.get(best + offset) ?? Number.NaN);
  const bend = before - 2 * middle + after;
  return step * (best + (bend > 1e-7 * Math.abs(middle) ? clamp((before - after) / (2 * bend), -0.5, 0.5) || 0 : 0));
}

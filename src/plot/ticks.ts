// Ticks for what Observable Plot does not draw: contour levels, powers of ten, and the viewer's axes.
import { MILLISECONDS_A_DAY } from "../data/column.ts";
import { figure, numberTick, powerOfTen } from "./labels.ts";

/** What a value along an axis is: a number, days since 1970, a power of ten, or the square root of what it is called. */
export type AxisKind = "number" | "date" | "power" | "root";

export interface Tick {
  value: number;
  text: string;
}

/** A constant, which would otherwise fill an axis with its rounding errors, gets room on both sides. */
export function openRange([low, high]: [number, number]): [number, number] {
  if (!(low <= high)) return [0, 1];
  if (high - low > 1e-11 * Math.abs(high)) return [low, high];
  const half = (Math.abs(high) || 1) / 2;
  return [low - half, high + half];
}

function multiples(low: number, high: number, step: number): number[] {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step + 0);
}

const nearest = (steps: number[], wanted: number): number =>
  steps.reduce((best, step) => (Math.abs(Math.log(step / wanted)) < Math.abs(Math.log(best / wanted)) ? step : best));

function roundValues(low: number, high: number, count: number, leastStep: number = 0): number[] {
  const wanted = Math.max((high - low) / count, leastStep);
  const steps = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(wanted)));
  return multiples(low, high, nearest(steps, wanted));
}

function dateTicks(low: number, high: number, count: number): Tick[] {
  const dateAt = (days: number): Date => new Date(Math.round(days * MILLISECONDS_A_DAY));
  const tick = (value: number, from: number, to: number): Tick => ({
    value,
    text: dateAt(value).toISOString().slice(from, to).replace("T", " "),
  });
  const days = (high - low) / count;
  if (days < 0.7) {
    const minutes = nearest([1, 5, 15, 30, 60, 180, 360, 720], 1440 * days);
    return multiples(low, high, minutes / 1440).map((value) => tick(value, 5, 16));
  }
  if (days < 24) return roundValues(low, high, count, 1).map((value) => tick(value, 0, 10));
  const [first, last] = [low, high].map((end) => 12 * dateAt(end).getUTCFullYear() + dateAt(end).getUTCMonth());
  const isYearly = days > 270;
  const months = isYearly
    ? roundValues(first / 12, last / 12, count, 1).map((year) => 12 * year)
    : multiples(first, last, nearest([1, 2, 3, 6], days / 30.4));
  return months
    .map((month) => tick(new Date(0).setUTCFullYear(0, month) / MILLISECONDS_A_DAY, 0, isYearly ? 4 : 7))
    .filter(({ value }) => value >= low);
}

export function ticksOf(kind: AxisKind, [low, high]: [number, number], count: number): Tick[] {
  if (kind === "date") return dateTicks(low, high, count);
  if (kind === "power" && high - low >= 2)
    return roundValues(low, high, count, 1).map((value) => ({ value, text: powerOfTen(value) }));
  if (kind === "power" && high - low >= 0.8)
    return multiples(Math.floor(low), high, 1)
      .flatMap((power) => [1, 2, 5].map((digit) => power + Math.log10(digit)))
      .filter((value) => value >= low && value <= high)
      .map((value) => ({ value, text: figure(10 ** value) }));
  const textOf = (value: number): string =>
    kind === "power" ? figure(10 ** value) : numberTick(kind === "root" ? value * value : value);
  return roundValues(low, high, count).map((value) => ({ value, text: textOf(value) }));
}

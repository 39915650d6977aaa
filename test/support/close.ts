import { expect } from "vitest";

const asArray = (value) => (typeof value === "number" ? [value] : Array.from(value));

/** The largest difference, relative to the largest expected entry. NaN if either holds a NaN. */
export function relativeError(actual, expected) {
  const [a, b] = [asArray(actual), asArray(expected)];
  expect(a.length).toBe(b.length);
  const size = b.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
  return a.reduce((worst, value, i) => Math.max(worst, Math.abs(value - b[i])), 0) / size;
}

export function expectClose(actual, expected, tolerance, label = undefined) {
  expect(relativeError(actual, expected), label).toBeLessThanOrEqual(tolerance);
}

// Figures as text, and the tables that the command and the page share. A table is a list of rows, its header first.
import { passes } from "./gaps.mjs";

export const NONE = "–";

export const count = (value) => value.toLocaleString("en-US");

const digits = (value, most) => value.toLocaleString("en-US", { maximumSignificantDigits: most });

export const time = (seconds) => (seconds < 1 ? `${digits(1000 * seconds, 3)} ms` : `${digits(seconds, 3)} s`);

export const ratio = (value) => `${digits(value, value < 10 ? 2 : 3)}×`;

export function bytes(value) {
  if (value < 1e3) return `${value} B`;
  return value < 1e6 ? `${digits(value / 1e3, 3)} kB` : `${digits(value / 1e6, 3)} MB`;
}

const small = (value) => (value > 0 && value < 1e-3 ? value.toExponential(0) : digits(value, 2));

export const describeCheck = ({ what, gap, limit }) => `${what}: ${small(gap)} (limit ${small(limit)})`;

export const failures = (checks) => checks.filter((check) => !passes(check)).map(describeCheck);

/** A row for each batch that ran on a GPU. */
export function trafficTable(measurements) {
  const header = ["Call", "Submissions", "Read-backs", "Uploaded", "Read", "Invocations", "Widest dispatch"];
  const rows = measurements
    .flatMap(({ calls }) => calls)
    .filter(({ traffic }) => traffic)
    .map(({ call, traffic, redone, spotCheck }) => [
      call,
      count(traffic.submissions),
      count(traffic.readBacks),
      bytes(traffic.bytesUploaded),
      bytes(traffic.bytesRead),
      count(traffic.invocations),
      count(traffic.widestDispatch),
      count(redone),
      `${small(spotCheck.worst)} in ${count(spotCheck.items)} items`,
    ]);
  return [[...header, "Redone", "Spot check"], ...rows];
}

/** Padded, so that it reads as well in a terminal. */
export function markdown([header, ...rows]) {
  const widths = header.map((_, c) => Math.max(...[header, ...rows].map((row) => row[c].length)));
  const line = (cells) => `| ${cells.map((cell, c) => cell.padEnd(widths[c])).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

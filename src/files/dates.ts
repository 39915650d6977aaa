// Dates as people write them. Date.parse will not do: it guesses, and it depends on the machine's time zone.

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const MONTHS = "january february march april may june july august september october november december".split(" ");

const TIME = /(?:T|,? )(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?([ap]m)?\s?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$/i;

const UNAMBIGUOUS = [
  /^(?<year>\d{4})([-/.])(?<month>\d\d?)\2(?<day>\d\d?)$/,
  /^(?<year>\d{4})-(?<month>\d\d)$/,
  /^(?:(?<day>\d\d?)\.?[ -])?(?<month>[a-z]{3,9})\.?,?[ -](?<year>\d{4})$/i,
  /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})$/i,
];

const BY_ORDER: Record<DateOrder, RegExp> = {
  dmy: /^(?<day>\d\d?)([-/.])(?<month>\d\d?)\2(?<year>\d{4})$/,
  mdy: /^(?<month>\d\d?)([-/.])(?<day>\d\d?)\2(?<year>\d{4})$/,
  ymd: /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)$/,
};

function monthIndex(text: string): number {
  return /\d/.test(text) ? Number(text) - 1 : MONTHS.findIndex((name) => name.startsWith(text.toLowerCase()));
}

function parseDay(text: string, order: DateOrder): number {
  let parts: Record<string, string> | undefined;
  for (const form of [...UNAMBIGUOUS, BY_ORDER[order]]) parts ??= form.exec(text)?.groups;
  if (!parts) return Number.NaN;
  const month = monthIndex(parts.month);
  const date = new Date(0);
  date.setUTCFullYear(Number(parts.year), month, Number(parts.day ?? 1));
  // A day that does not exist rolls over into another month.
  return date.getUTCMonth() === month ? date.getTime() : Number.NaN;
}

function parseTime([, hours, minutes, seconds = "0", half, sign, zoneHours, zoneMinutes = "0"]: string[]): number {
  const second = Number(seconds.replace(",", "."));
  if (+hours > (half ? 12 : 24) || +minutes > 59 || second >= 61) return Number.NaN;
  const hour = half ? (+hours % 12) + (/p/i.test(half) ? 12 : 0) : +hours;
  const zone = sign ? Number(`${sign}1`) * (60 * +zoneHours + +zoneMinutes) : 0;
  return Math.round(1000 * (60 * (60 * hour + +minutes - zone) + second));
}

/** Milliseconds since 1970, or NaN. A time with no zone is in UTC. */
export function parseDate(cell: string, order: DateOrder): number {
  const time = TIME.exec(cell);
  return time ? parseDay(cell.slice(0, time.index), order) + parseTime(time) : parseDay(cell, order);
}

/** The orders, of day first and month first, in which the cell is a date. */
export function ordersOf(cell: string): DateOrder[] {
  return (["dmy", "mdy"] as const).filter((order) => !Number.isNaN(parseDate(cell, order)));
}

/** ISO 8601, as short as the values allow. */
export function formatDates(dates: Date[]): string[] {
  const texts = dates.map((date) => date.toISOString());
  return texts.every((text) => text.endsWith("T00:00:00.000Z")) ? texts.map((text) => text.split("T")[0]) : texts;
}

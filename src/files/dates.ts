// Dates as people write them. Date.parse will not do: it guesses, and it depends on the machine's time zone.
import { MILLISECONDS_A_DAY } from "../data/column.ts";

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const MONTHS = "january february march april may june july august september october november december".split(" ");
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

const TIME =
  /(?:T|,? +| at )(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?([ap]\.?m\.?)?\s?(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?$/i;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const LONGEST_DATE = 60;
const MOST_DAYS_KEPT = 100_000;

const UNAMBIGUOUS = [
  /^(?<year>\d{4})([-/.])(?<month>\d\d?|[a-z]{3})\2(?<day>\d\d?)$/i,
  /^(?<year>\d{4})[-/](?<month>\d\d)$/,
  /^(?<month>\d\d?)\/(?<year>\d{4})$/,
  /^(?<year>\d{4})年(?<month>\d\d?)月(?<day>\d\d?)日$/,
  /^(?:(?<day>\d\d?)(?:\.|st|nd|rd|th)?[ /-]?)?(?<month>[a-z]{3,9})\.?,?[ /-]?(?<year>\d{4})$/i,
  /^(?<month>[a-z]{3,9})\.?[ -](?<day>\d\d?)(?:st|nd|rd|th)?,?[ -](?<year>\d{4})$/i,
];

const SHORT_YEAR: Record<DateOrder, RegExp> = {
  dmy: /^(?<day>\d\d?)([-/.])(?<month>\d\d?|[a-z]{3})\2(?<year>\d\d)$/i,
  mdy: /^(?<month>\d\d?|[a-z]{3})([-/.])(?<day>\d\d?)\2(?<year>\d\d)$/i,
  ymd: /^(?<year>\d\d)([-/.])(?<month>\d\d?|[a-z]{3})\2(?<day>\d\d?)$/i,
};

const BY_ORDER: Record<DateOrder, RegExp> = {
  dmy: /^(?<day>\d\d?)([-/.]|\. )(?<month>\d\d?)\2(?<year>\d{4})$/,
  mdy: /^(?<month>\d\d?)([-/.])(?<day>\d\d?)\2(?<year>\d{4})$/,
  ymd: /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)$/,
};

function monthIndex(text: string): number {
  return /\d/.test(text) ? Number(text) - 1 : MONTHS.findIndex((name) => name.startsWith(text.toLowerCase()));
}

/** Days from 1970 by the Gregorian calendar, with months from 1. NaN for a day that does not exist. */
function dayNumber(year: number, month: number, day: number): number {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (!(day >= 1 && day <= MONTH_DAYS[month - 1] + (isLeap && month === 2 ? 1 : 0))) return Number.NaN;
  // In years that start in March, a leap day comes last.
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return 365 * years + leapDays + Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 719_469;
}

function parseDay(written: string, order: DateOrder, allowsShortYear: boolean): number {
  const text = written.replace(WEEKDAY, "");
  let parts: Record<string, string> | undefined;
  for (const form of [...UNAMBIGUOUS, BY_ORDER[order]]) parts ??= form.exec(text)?.groups;
  if (allowsShortYear) parts ??= SHORT_YEAR[order].exec(text)?.groups;
  if (!parts) return Number.NaN;
  // POSIX's rule for two digits.
  const century = parts.year.length > 2 ? 0 : +parts.year < 69 ? 2000 : 1900;
  return MILLISECONDS_A_DAY * dayNumber(century + +parts.year, monthIndex(parts.month) + 1, +(parts.day ?? 1));
}

function parseTime([, hours, minutes, seconds = "0", half, sign, zoneHours, zoneMinutes = "0"]: string[]): number {
  const second = Number(seconds.replace(",", "."));
  if (+hours > (half ? 12 : 24) || +minutes > 59 || second >= 61) return Number.NaN;
  const hour = half ? (+hours % 12) + (/p/i.test(half) ? 12 : 0) : +hours;
  const zone = sign ? Number(`${sign}1`) * (60 * +zoneHours + +zoneMinutes) : 0;
  return Math.round(1000 * (60 * (60 * hour + +minutes - zone) + second));
}

function digitsAt(text: string, start: number, count: number): number {
  let value = 0;
  for (let at = start; at < start + count; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (!(digit >= 0 && digit <= 9)) return Number.NaN;
    value = 10 * value + digit;
  }
  return value;
}

/** The forms that programs write, from 2021-03-14 to 2021-03-14T02:30:05.250Z, without a pattern. NaN for any other. */
export function parseIsoDate(cell: string): number {
  const length = cell.length > 16 && cell[cell.length - 1] === "Z" ? cell.length - 1 : cell.length;
  if (length < 10 || cell[4] !== "-" || cell[7] !== "-") return Number.NaN;
  const day = MILLISECONDS_A_DAY * dayNumber(digitsAt(cell, 0, 4), digitsAt(cell, 5, 2), digitsAt(cell, 8, 2));
  if (length === 10) return day;
  if (length < 16 || (cell[10] !== "T" && cell[10] !== " ") || cell[13] !== ":") return Number.NaN;
  const hours = digitsAt(cell, 11, 2);
  const minutes = digitsAt(cell, 14, 2);
  const seconds = length === 16 ? 0 : length >= 19 && cell[16] === ":" ? digitsAt(cell, 17, 2) : Number.NaN;
  const fraction = length <= 19 ? 0 : length === 23 && cell[19] === "." ? digitsAt(cell, 20, 3) : Number.NaN;
  if (hours > 24 || minutes > 59 || seconds > 60) return Number.NaN;
  return day + 1000 * (60 * (60 * hours + minutes) + seconds) + fraction;
}

/** Gives milliseconds since 1970, or NaN. A time with no zone is in UTC. It remembers days, since a column repeats them. */
export function dateParser(order: DateOrder, allowsShortYear: boolean): (cell: string) => number {
  const days = new Map<string, number>();
  return (cell) => {
    const known = parseIsoDate(cell);
    if (!Number.isNaN(known) || cell.length > LONGEST_DATE) return known;
    const time = cell.includes(":") ? TIME.exec(cell) : null;
    const text = time ? cell.slice(0, time.index) : cell;
    let day = days.get(text);
    if (day === undefined) {
      if (days.size === MOST_DAYS_KEPT) days.clear();
      day = parseDay(text, order, allowsShortYear);
      days.set(text, day);
    }
    return time ? day + parseTime(time) : day;
  };
}

export const parseDate = (cell: string, order: DateOrder): number => dateParser(order, false)(cell);

function fits(cell: string, orders: readonly DateOrder[], allowsShortYear: boolean): boolean {
  return /\d\d/.test(cell) && orders.some((order) => !Number.isNaN(dateParser(order, allowsShortYear)(cell)));
}

/** In some order. Eight digits alone are a number. */
export const isDate = (cell: string): boolean =>
  !/^-?\d*\.?\d*$/.test(cell.slice(0, LONGEST_DATE)) && fits(cell, DATE_ORDERS, true);

export const hasShortYear = (cell: string): boolean => !fits(cell, DATE_ORDERS, false);

export const hasTimeOfDay = (time: number): boolean => time % MILLISECONDS_A_DAY !== 0;

/** ISO 8601. A column's dates all get the same `withTime`, since other programs take a column's format from its first cell. */
export function dateText(date: Date, withTime: boolean = hasTimeOfDay(date.getTime())): string {
  return withTime ? date.toISOString() : date.toISOString().split("T")[0];
}

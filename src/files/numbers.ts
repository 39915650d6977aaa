// Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5 and 1'234.5.

export type DecimalMark = "." | ",";

const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Groups of three, or of two and then three as in India. */
const GROUPED = /^[+-]?[1-9]\d{0,2}([., '’\u00a0\u2009\u202f])(?:(?:\d{3}\1)*|(?:\d{2}\1)+)\d{3}(?=[.,]|$)/;

/** (5.5) and 5.5-, as ledgers have them. */
const LEDGER_NEGATIVE = /^(?:\((\d[^()]*)\)|(\d[^-]*)-)$/;

/** A currency sign at either end, or a percent sign last. Either may be inside a minus or a ledger's brackets. */
const SIGN = /(?<=^[-+−(]?)\p{Sc}\s*|\s*[\p{Sc}%](?=\)?$)/u;

const LONGEST_STYLED = 500;
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

/** Digits with one optional mark, which is nearly every cell. NaN for anything else. */
function parseDigits(cell: string, mark: DecimalMark): number {
  const markCode = mark.charCodeAt(0);
  const isNegative = cell[0] === "-";
  let whole = 0;
  let digits = 0;
  let markAt = -1;
  for (let at = isNegative ? 1 : 0; at < cell.length; at++) {
    const code = cell.charCodeAt(at);
    if (code >= 48 && code <= 57) {
      whole = 10 * whole + (code - 48);
      digits++;
    } else if (code === markCode && markAt < 0) markAt = digits;
    else return Number.NaN;
  }
  if (digits === 0) return Number.NaN;
  if (digits > 15) return Number(mark === "." ? cell : cell.replace(",", "."));
  // Both are exact in float64, so their quotient is correctly rounded (Clinger 1990).
  const value = markAt < 0 ? whole : whole / POWERS_OF_TEN[digits - markAt];
  return isNegative ? -value : value;
}

/** NaN if the cell is no number with this decimal mark. */
export function parseNumber(cell: string, mark: DecimalMark): number {
  const value = parseDigits(cell, mark);
  return Number.isNaN(value) ? parseStyled(cell, mark) : value;
}

function parseStyled(cell: string, mark: DecimalMark): number {
  if (mark === "." && PLAIN.test(cell)) return Number(cell);
  if (cell.length > LONGEST_STYLED) return Number.NaN;
  // Only the full-width forms are normalized: 10² must not become 102.
  let text = cell.replace(/[−–]/g, "-").replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"));
  text = text.replace(LEDGER_NEGATIVE, "-$1$2");
  const grouped = GROUPED.exec(text);
  if (grouped && grouped[1] !== mark) text = grouped[0].replaceAll(grouped[1], "") + text.slice(grouped[0].length);
  if (mark === "," && text.includes(".")) return Number.NaN;
  text = text.replace(mark, ".");
  return PLAIN.test(text) ? Number(text) : Number.NaN;
}

export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell, ".")) || !Number.isNaN(parseNumber(cell, ","));
}

/** Undefined unless the cell is a number with a currency or percent sign. */
export function splitSign(cell: string): { number: string; sign: string } | undefined {
  const sign = cell.length > LONGEST_STYLED ? undefined : SIGN.exec(cell)?.[0].trim();
  if (!sign) return undefined;
  const number = cell.replace(SIGN, "");
  return isNumber(number) ? { number, sign } : undefined;
}

/** The only decimal mark under which the cell is a number, if there is just one. */
export function markShownBy(cell: string): DecimalMark | undefined {
  const [point, comma] = [parseNumber(cell, "."), parseNumber(cell, ",")].map((value) => !Number.isNaN(value));
  return point === comma ? undefined : point ? "." : ",";
}

/** As 1,234 is: a number under either mark, but not the same one. */
export function isAmbiguous(cell: string): boolean {
  return /[.,]/.test(cell) && Math.abs(parseNumber(cell, ".") - parseNumber(cell, ",")) > 0;
}

// Finds a table's separator and header in its first lines.
import { isValue } from "./cells.ts";
import { checkFileLimit, FILE_LIMITS } from "./limits.ts";
import { foldWords } from "./names.ts";
import { recordsOf, SPACES, type TextRecord } from "./records.ts";

export interface Layout {
  delimiter: string;
  /** Absent if the file starts with data. */
  header?: TextRecord;
  /** V1, V2, … where the file gives no name. */
  names: string[];
  /** The records before the table, such as a title. */
  above: TextRecord[];
  /** The table's first records. */
  sample: TextRecord[];
}

/** At a tie the first wins: commas and spaces turn up inside cells, and the others seldom do. */
const DELIMITERS = ["\t", ";", "|", ",", SPACES];

export const isComment = ({ cells }: TextRecord): boolean => /^(```|#+ |#$)/.test(cells[0]);

function commonestWidth(records: TextRecord[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of records) if (cells.length > 1) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width, count] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [1, 0];
  return { width, count };
}

/** Whether a row has its numbers and dates where the next row has them. */
function isLike({ cells }: TextRecord, next?: TextRecord): boolean {
  return cells.some(isValue) && cells.every((cell, place) => isValue(cell) === isValue(next?.cells[place] ?? ""));
}

/** NumPy may put a lone # before the names, and R leaves the column of row numbers without one. */
function alignHeader(header: TextRecord, sample: TextRecord[], delimiter: string): TextRecord {
  const surplus = (count: number): boolean =>
    sample.length > 0 && sample.every(({ cells }) => cells.length === header.cells.length + count);
  if (header.cells[0] === "#" && surplus(-1)) return { ...header, cells: header.cells.slice(1) };
  const isNumbered = sample.every(({ cells }, row) => cells[0] === String(row + 1) && cells.at(-1) !== "");
  // Between commas, the extra cell could as well come from a decimal comma.
  return delimiter !== "," && isNumbered && surplus(1) ? { ...header, cells: ["", ...header.cells] } : header;
}

/** The header is the first row that holds the most of the wanted names, or else the first full one. */
function tryDelimiter(file: string, text: string, delimiter: string, wanted: string[]): Layout & { score: number } {
  const records = recordsOf(file, text, delimiter);
  const { width, count } = commonestWidth(records.filter((record) => !isComment(record)));
  const isData = ({ cells }: TextRecord): boolean =>
    cells.every((cell) => cell === "" || /^na$/i.test(cell) || isValue(cell));
  const matches = records.map((record) => {
    if (wanted.length === 0 || record.cells.length > FILE_LIMITS.columns) return 0;
    const names = new Set(record.cells.map(foldWords));
    const found = wanted.filter((name) => names.has(name)).length;
    return found > 0 && !isData(record) ? found : 0;
  });
  const most = Math.max(0, ...matches);
  const isFull = (record: TextRecord): boolean => !isComment(record) && record.cells.filter(Boolean).length > width / 2;
  const start = Math.max(0, most > 0 ? matches.indexOf(most) : records.findIndex(isFull));
  const first = records[start];
  const hasHeader = first !== undefined && (most > 0 || !(isData(first) || isLike(first, records[start + 1])));
  const sample = records.slice(hasHeader ? start + 1 : start);
  const header = hasHeader ? alignHeader(first, sample, delimiter) : undefined;
  const names = ((header ?? first)?.cells ?? []).map((cell, place) => (header && cell) || `V${place + 1}`);
  // Spaces split dates and labels as regularly as any separator splits cells, so they need a clear lead.
  const regularity = (count / (records.length + 1)) * (delimiter === SPACES ? 0.5 : 1);
  return { delimiter, header, names, above: records.slice(0, start), sample, score: most + regularity };
}

export function findLayout(file: string, start: string, wanted: string[], delimiter?: string): Layout {
  const given = delimiter ?? /^"?sep=([^"\n])/i.exec(start)?.[1];
  const folded = wanted.map(foldWords);
  const layout = (given ? [given] : DELIMITERS)
    .map((candidate) => tryDelimiter(file, start, candidate, folded))
    .reduce((best, other) => (other.score > best.score ? other : best));
  checkFileLimit(file, "columns", layout.names.length);
  return layout;
}

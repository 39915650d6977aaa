// From text to rows of cells, each with the line it starts on.
import Papa from "papaparse";

export interface TextRecord {
  /** Without padding or quotes. */
  cells: string[];
  /** Counted from 1. */
  line: number;
  /** More than 1 if a quoted cell holds line breaks. */
  lineCount: number;
  hasBrokenQuote: boolean;
}

/** Stands for any run of spaces. */
export const SPACES = " ";

/** A parser leaves the quotes on a cell that has a space before it. */
function tidy(cell: string): string {
  const text = cell.trim();
  const isQuoted = cell[0] === " " && text.length > 1 && text[0] === '"' && text.endsWith('"');
  return isQuoted ? text.slice(1, -1).trim() : text;
}

function singleSpaced(text: string): string {
  return text.replace(/("[^"]*")|[ \t]+/g, (_, quoted) => quoted ?? " ").replace(/^ | $/gm, "");
}

/** Visits each record that holds anything. */
export function eachRecord(text: string, delimiter: string, visit: (record: TextRecord) => void): void {
  const hasQuotes = text.includes('"');
  let line = 1;
  Papa.parse<string[]>(delimiter === SPACES ? singleSpaced(text) : text, {
    delimiter,
    newline: "\n",
    // The fast mode holds every line at once.
    fastMode: false,
    step({ data, errors }) {
      let lineCount = 1;
      if (hasQuotes) for (const cell of data) if (cell.includes("\n")) lineCount += cell.split("\n").length - 1;
      const cells = data.map(tidy);
      if (cells.some(Boolean) || errors.length > 0)
        visit({ cells, line, lineCount, hasBrokenQuote: errors.length > 0 });
      line += lineCount;
    },
  });
}

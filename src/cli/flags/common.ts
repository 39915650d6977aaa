// The flags that mean the same on every subcommand that has them.
import type { Option } from "commander";
import { DATE_ORDERS } from "../../files/dates.ts";
import type { DecimalMark } from "../../files/numbers.ts";
import type { ReadOptions } from "../../files/table.ts";
import type { EngineOptions } from "../../index.ts";
import type { BandKind } from "../../inference/band.ts";
import { FORMATS, type Format } from "../output/formats.ts";
import type { ModelFlags } from "./model.ts";
import { choice, expected, flag, group, number, type Parser, repeatable, wholeNumber } from "./parsers.ts";

export interface BandFlags {
  band: BandKind;
  level: number;
  points?: number;
  seed?: number;
}

export interface OutputFlags {
  out?: string[];
  format?: Format;
  rows?: string;
  plot?: string;
  save?: string;
}

export type EngineFlags = Pick<EngineOptions, "backend" | "threads">;

/** Of a subcommand that fits a model. */
export type FitFlags = ModelFlags & OutputFlags & ReadOptions & EngineFlags;

const level: Parser<number> = (text) => (+text > 0 && +text < 1 ? +text : expected("between 0 and 1, such as 0.95"));

const decimal: Parser<DecimalMark> = (text) =>
  text === "point" || text === "." ? "." : text === "comma" || text === "," ? "," : expected("point or comma");

function delimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  return text === "space" ? " " : /^[^"\r\n]$/.test(text) ? text : expected("one character, tab or space");
}

export const bandFlags = (kinds: BandKind[] = ["pointwise", "simultaneous", "prediction"]): Option[] =>
  group("Band", [
    choice("--band <kind>", "what it covers", kinds).default("pointwise"),
    flag("--level <share>", "how often it covers", level).default(0.95),
    flag("--points <count>", "even points along x; 200 by default, more for a large k", wholeNumber(2, 1e6)),
  ]);

/** `rows` are the tables that the subcommand can give, the usual one first. */
export const outputFlags = (rows: string[], ...others: Option[]): Option[] =>
  group("Output (a file may be -, for standard output)", [
    repeatable("-o, --out <file>", "write .csv, .tsv, .json, .svg or .txt"),
    choice("-f, --format <name>", "of standard output, or of a file with another extension", FORMATS),
    flag("--json", "short for --format json").implies({ format: "json" }),
    ...(rows.length > 1 ? [choice("--rows <which>", `the table to give; ${rows[0]} by default`, rows)] : []),
    flag("-p, --plot <file>", "write the plot as SVG"),
    ...others,
  ]);

export const saveFlag = (): Option => flag("--save <file>", "write the model, for splinery predict or load()");

export const readFlags = (): Option[] =>
  group("Reading the file (needed only where a message asks)", [
    flag("--delimiter <character>", "between cells; also tab or space", delimiter),
    flag("--decimal <mark>", "point or comma", decimal),
    choice("--dates <order>", "of day, month and year", DATE_ORDERS),
    repeatable("--na <text>", "another spelling of a missing value"),
  ]);

export const seedFlag = (): Option =>
  flag("--seed <integer>", "for everything random; 1 by default", number).helpGroup("Other:");

export const engineFlags = (): Option[] =>
  group("Other", [
    choice("--backend <name>", "where batches run", ["auto", "gpu", "cpu"]).default("auto"),
    flag("--threads <count>", "on the CPU; one a core by default, up to 8", wholeNumber(1, 256)),
  ]);

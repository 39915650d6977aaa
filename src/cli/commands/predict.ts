import { text } from "node:stream/consumers";
import { cellsOf, DateColumn } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import type { CsvValue } from "../../files/csv.ts";
import { isSameName } from "../../files/names.ts";
import type { ColumnRequest, FileTable, ReadOptions } from "../../files/table.ts";
import type { Band, Fit } from "../../index.ts";
import type { SurvivalFit } from "../../methods/survival/index.ts";
import { columnsOf } from "../../model/additive/variables.ts";
import { Anatomy } from "../../plot/anatomy.ts";
import { covariateNames } from "../../plot/views.ts";
import { type Input, openInput, STANDARD } from "../files.ts";
import type { Columns } from "../fitters/fitter.ts";
import { loadModel } from "../fitters/index.ts";
import { requestsFor } from "../fitters/stated.ts";
import { type BandFlags, bandFlags, type OutputFlags, outputFlags, readFlags, seedFlag } from "../flags/common.ts";
import { numberOrDate } from "../flags/model.ts";
import { choice, flag, group, repeatable, wholeNumber } from "../flags/parsers.ts";
import { apartFrom, type Report, type Sheet } from "../output/formats.ts";
import { openOutputs } from "../output/outputs.ts";
import { BAND_COLUMNS, bandCells } from "../output/sheets.ts";
import { readColumns } from "../session.ts";
import { gridOf } from "./grid.ts";
import type { Subcommand } from "./subcommand.ts";

interface Flags extends BandFlags, OutputFlags, ReadOptions {
  grid?: string[];
  term?: string[];
  exclude?: string[];
  scale?: "response" | "link";
  derivative?: number;
  along?: string[];
  times?: (number | Date)[];
}

interface Points extends Pick<FileTable, "columns">, Partial<Pick<FileTable, "where">> {
  name: string;
  /** The file's own spelling of each key of `columns`, in the file's order. */
  headers?: Map<string, string>;
}

/** V8 holds no longer string. */
const MOST_MODEL_BYTES = 500e6;

async function readModel(input: Input): Promise<Fit> {
  try {
    if ((input.size ?? 0) > MOST_MODEL_BYTES) throw new InputError("it is past the limit of 500 MB");
    return await loadModel(await text(input.chunks as AsyncIterable<Uint8Array>));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const reason = error.message.replace(/^load: /, "");
    const isOther = /^(the text is not JSON|this is not a saved fit)/.test(reason);
    throw new InputError(
      `${input.name}${isOther ? " is not a saved model; splinery fit --save writes one" : `: ${reason}`}`,
    );
  }
}

/** Every column of the file, in its order. Those that the model does not use pass through as text. */
function requestsOf({ variables, factors }: Anatomy, names: string[]): ColumnRequest[] {
  const isNumeric = (level: string): boolean => String(+level) === level;
  const used = variables.flatMap((variable) => {
    const { levels } = variable;
    const type = !levels ? "quantity" : factors.includes(variable) && levels.every(isNumeric) ? "any" : "text";
    return requestsFor(type, ...columnsOf(variable));
  });
  return names.map(
    (name) =>
      used.find(([own]) => own === name) ??
      used.find(([own]) => !names.includes(own) && isSameName(own, name)) ?? [name, "verbatim"],
  );
}

function gridPoints(anatomy: Anatomy, { grid, points = 200 }: Flags): Points {
  const names = [...covariateNames(anatomy), ...anatomy.factors.flatMap(columnsOf)];
  if (!grid && anatomy.covariates.length > 1)
    throw new InputError(`give a file of points, or --grid for each of the model's columns: ${names.join(", ")}`);
  return { name: "--grid", columns: gridOf(grid ?? [...new Set(names)], anatomy, points) };
}

async function filePoints(anatomy: Anatomy, input: Input, flags: Flags): Promise<Points> {
  const headers = new Map<string, string>();
  const table = await readColumns(input, { ...flags, packDates: true, keepEmpty: true }, (names) => {
    const requests = requestsOf(anatomy, names);
    for (const [place, [key]] of requests.entries()) headers.set(key, names[place]);
    return requests;
  });
  return { name: input.name, headers, ...table };
}

const lengthOf = (columns: Columns): number => Object.values(columns)[0]?.length ?? 1;

/** The input's cells, and after them `added`, of which a row may have several. */
function alongside({ columns, headers }: Points, added: string[], cellsAt: (row: number) => CsvValue[][]): Sheet {
  const keys = headers ? [...headers.keys()] : Object.keys(columns);
  const cells = keys.map((key) => cellsOf(key, columns[key]) as ArrayLike<CsvValue>);
  return {
    names: [...apartFrom(added, headers ? [...headers.values()] : keys), ...added],
    *rows() {
      for (let row = 0, length = lengthOf(columns); row < length; row++)
        for (const own of cellsAt(row)) yield [...cells.map((column) => column[row]), ...own];
    },
  };
}

function survivalReport(fit: Fit, points: Points, flags: Flags): Report {
  const { times, band: kind, level, seed } = flags;
  if (!("survival" in fit)) throw new InputError("--times is for a Cox model");
  if (kind === "prediction") throw new InputError("--times takes a pointwise or a simultaneous --band");
  const bands = (fit as SurvivalFit).survival(points.columns, { times, kind, level, seed });
  const cellsAt = (row: number): CsvValue[][] =>
    Array.from(bands[row], ({ at }, i) => [at, ...bandCells(bands[row], i)]);
  return {
    sheets: { points: () => alongside(points, ["at", ...BAND_COLUMNS], cellsAt) },
    svg: async () => (await import("../svg.ts")).survivalSvg(bands, times?.[0] instanceof Date),
  };
}

function bandReport(anatomy: Anatomy, points: Points, flags: Flags): Report {
  const { columns } = points;
  const { band: kind, level, seed, term: include, exclude, scale, along } = flags;
  const derivative = along ? Object.fromEntries(along.map((name) => [name, flags.derivative ?? 1])) : flags.derivative;
  const band: Band = anatomy.fit.band(columns, { kind, level, seed, include, exclude, scale, derivative });
  const whole =
    include?.join(" + ") ?? (anatomy.inside.record.family === "cox" ? "hazard ratio" : anatomy.inside.record.response);
  const yName = `${derivative ? "derivative of " : ""}${whole}${scale === "link" ? ", on the link's scale" : ""}`;
  const used = anatomy.variables.flatMap(columnsOf).filter((name) => Object.hasOwn(columns, name));
  const isQuantity = (name: string): boolean =>
    columns[name] instanceof Float64Array || columns[name] instanceof DateColumn;
  return {
    sheets: { points: () => alongside(points, [...BAND_COLUMNS], (row) => [bandCells(band, row)]) },
    async svg() {
      const xName = Object.keys(columns).find((name) => covariateNames(anatomy).includes(name) && isQuantity(name));
      if (xName === undefined) throw new InputError("the points have no numeric covariate to draw a curve along");
      const others = [...new Set(used)].filter((name) => name !== xName);
      return (await import("../svg.ts")).pointsSvg(band, columns, { xName, yName, others });
    },
  };
}

function inPointsTerms({ message }: InputError, { name, where }: Points): InputError {
  const bare = message.replace(/^\w+: /, "");
  const [, column, row, complaint] = /^(.+?)\[(\d+)\] is (.*)$/s.exec(bare) ?? [];
  if (column && where) return new InputError(`${where(column, Number(row))}: the value is ${complaint}`);
  const worded = (column ? `${column} is ${complaint}` : bare)
    .replace(/^include\b/, "--term")
    .replace(/^(exclude|derivative|scale)\b/, "--$1");
  return new InputError(worded.replace(/^at\b/, () => name).replace(/as in \{ (.+?): \d \}/, "as in --along $1"));
}

async function run(modelFile: string, file: string | undefined, flags: Flags): Promise<void> {
  if (file !== undefined && (flags.grid || flags.points))
    throw new InputError("--grid and --points take the place of a file of points");
  if (modelFile === STANDARD && file === STANDARD)
    throw new InputError("only one of the two files can be standard input");
  const [model, input] = [modelFile, ...(file === undefined ? [] : [file])].map(openInput);
  const outputs = openOutputs(flags, input ? [model, input] : [model]);
  const anatomy = new Anatomy(await readModel(model));
  const points = input ? await filePoints(anatomy, input, flags) : gridPoints(anatomy, flags);
  let report: Report;
  try {
    report = flags.times ? survivalReport(anatomy.fit, points, flags) : bandReport(anatomy, points, flags);
  } catch (error) {
    throw error instanceof InputError ? inPointsTerms(error, points) : error;
  }
  await outputs.write(report);
}

export const predictCommand: Subcommand = {
  name: "predict",
  description: "evaluate a saved model at the rows of a file, or on a grid",
  operands: [
    ["<model>", "from splinery fit --save; - for standard input"],
    ["[points]", "a table with the model's columns; - for standard input"],
  ],
  flags: () => [
    ...group("What to predict", [
      repeatable("--grid <axis>", "NAME=FROM:TO:COUNT, NAME=A,B,C, or NAME for its whole range or every level"),
      repeatable("--term <label>", 'only this term, such as "s(age)"'),
      repeatable("--exclude <label>", "leave out this term"),
      choice("--scale <name>", "response by default, and link with --term", ["response", "link"]),
      flag("--derivative <order>", "1 for the slope, 2 for the curvature", wholeNumber(0, 5)),
      repeatable("--along <column>", "the covariate of the derivative; two give a mixed one"),
      flag("--times <list>", "of a Cox model: the chance of living past each, such as 365,730", (list) =>
        list.split(",").map(numberOrDate),
      ).conflicts(["term", "exclude", "scale", "derivative", "along"]),
    ]),
    ...bandFlags(),
    ...outputFlags([]),
    ...readFlags(),
    seedFlag(),
  ],
  examples: [
    "motor.json --grid times=5:50:10 --derivative 1",
    "penguins.json penguins.csv --band prediction -o predicted.csv",
    "penguins.json --grid flipper_len --grid sex --grid species=Gentoo -o gentoo.svg",
  ],
  run,
};

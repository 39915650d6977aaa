import { readNumbers } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import type { CsvValue } from "../../files/csv.ts";
import { isSameName } from "../../files/names.ts";
import { rowsWhere } from "../../fit/rows.ts";
import type { Fit } from "../../index.ts";
import { gather } from "../../math/vector.ts";
import { count } from "../../plot/labels.ts";
import type { Marks } from "../../plot/views.ts";
import type { ModelPlan } from "../fitters/fitter.ts";
import { modelFlags, planModel } from "../fitters/index.ts";
import { requestsFor } from "../fitters/stated.ts";
import {
  type BandFlags,
  bandFlags,
  engineFlags,
  type FitFlags,
  outputFlags,
  readFlags,
  seedFlag,
} from "../flags/common.ts";
import { flag, group, repeatable } from "../flags/parsers.ts";
import { alignedLines, apartFrom, type Report, recordsOf, type Sheet } from "../output/formats.ts";
import { backEndLines, warningLines } from "../output/lines.ts";
import { curvesJson, curvesSheet } from "../output/sheets.ts";
import { runSession, type Session } from "../session.ts";
import { type Curves, covarianceCurves, viewsOf } from "../views.ts";
import { columnsAsSeries, fitSeries, groupsOf, type Series } from "./series.ts";
import { MODEL_OPERANDS, type Subcommand } from "./subcommand.ts";

type Flags = FitFlags & BandFlags & { by?: string[]; each?: string | true; shareLambda?: boolean };

const MOST_LISTED = 40;
const MOST_DRAWN = 24;
const FIGURES = ["n", "edf", "scale", "deviance"] as const;

function marksOf({ columns }: Series, plan: ModelPlan): Marks {
  const [y, x] = plan.columns.slice(0, 2).map(([name]) => readNumbers(name, columns[name]).values);
  const rows = rowsWhere(x.length, (row) => !Number.isNaN(x[row] + y[row]));
  return { x: gather(x, rows), y: gather(y, rows) };
}

async function reportOn(all: Series[], session: Session<Flags>): Promise<Report> {
  const { flags, plan, table } = session;
  const { formula } = plan.description;
  if (all.length === 0) throw new InputError("no row has a label in every column of --by");
  const { get, batch } = await fitSeries(all, session);
  const fitted = [...all.keys()].filter((i) => (batch ? batch.status[i] === 0 : get(i).fit));
  const failed = [...all.keys()].filter((i) => (batch ? batch.status[i] !== 0 : !get(i).fit));
  const nameOf = (i: number): string => all[i].key.join(", ");
  if (fitted.length === 0) throw new InputError(`none could be fitted; for ${quote(nameOf(0))}, ${get(0).error}`);

  // A batch's fits and their bands are made when they are written, and not kept.
  const fitOf = (i: number): Fit => get(i).fit as Fit;
  function curvesOf(i: number): Curves {
    const fit = fitOf(i);
    return covarianceCurves(fit, viewsOf(fit, plan, all[i].columns, flags), flags, formula);
  }
  const keyNames = flags.by ?? ["column"];
  const withKeys = (names: string[]): string[] => [...apartFrom(names, keyNames), ...names];
  const penalties = (batch ? [fitted[0]] : fitted).reduce((most, i) => Math.max(most, fitOf(i).lambda.length), 0);
  const lambdas = Array.from({ length: penalties }, (_, p) => (penalties > 1 ? `lambda${p + 1}` : "lambda"));
  function figuresOf(i: number): CsvValue[] {
    const { fit, error } = get(i);
    const figures = [...FIGURES.map((name) => fit?.[name]), ...lambdas.map((_, p) => fit?.lambda[p])];
    return [...all[i].key, fit ? "fitted" : "failed", ...figures, error ?? fit?.diagnostics.warnings.join("; ")];
  }
  const groupsSheet = (shown: number[]): Sheet => ({
    names: withKeys(["status", ...FIGURES, ...lambdas, "message"]),
    *rows() {
      for (const i of shown) yield figuresOf(i);
    },
  });
  const listed = [...all.keys()].slice(0, MOST_LISTED);
  const diagnostics = batch?.diagnostics ?? fitOf(fitted[0]).diagnostics;
  const batchWarnings = (batch?.diagnostics.warnings ?? []).filter((text) => !/could not be fitted/.test(text));

  return {
    summary: [
      `${count(fitted.length)} of ${count(all.length)} fitted`,
      "",
      ...alignedLines(groupsSheet(listed)),
      ...(all.length > MOST_LISTED
        ? [`… and ${count(all.length - MOST_LISTED)} more; --rows fits lists them all`]
        : []),
      "",
      ...warningLines([
        ...failed
          .filter((i) => i >= MOST_LISTED)
          .slice(0, MOST_LISTED)
          .map((i) => `${quote(nameOf(i))} failed: ${get(i).error}`),
        ...batchWarnings,
      ]),
      ...backEndLines(["many", diagnostics]),
    ],
    json: () => ({
      formula,
      notes: table.notes,
      failed: failed.length,
      diagnostics,
      fits: recordsOf(groupsSheet([...all.keys()])).map((row, i) => ({
        ...row,
        ...(get(i).fit && curvesJson(curvesOf(i))),
      })),
    }),
    sheets: {
      curves: () => ({
        names: withKeys(curvesSheet(curvesOf(fitted[0])).names),
        *rows() {
          for (const i of fitted) for (const row of curvesSheet(curvesOf(i)).rows()) yield [...all[i].key, ...row];
        },
      }),
      fits: () => groupsSheet([...all.keys()]),
    },
    async svg() {
      const drawn = fitted
        .slice(0, MOST_DRAWN)
        .map((i) => ({ name: nameOf(i), curves: curvesOf(i), marks: batch && marksOf(all[i], plan) }));
      const share = drawn.length < all.length ? `${drawn.length} of ${count(all.length)}` : String(all.length);
      return (await import("../svg.ts")).manySvg(drawn, flags.by, `${share} ${flags.by ? "groups" : "columns"}`);
    },
  };
}

function responsesOf(flags: Flags, names: string[]): string[] {
  if (typeof flags.each === "string")
    return [...new Set(names.includes(flags.each) ? [flags.each] : flags.each.split(","))];
  const { x, weights, trials, offset, folds, ar1Group } = flags;
  const taken = [x, weights, trials, offset, folds, ar1Group].filter((name) => typeof name === "string");
  const others = names.filter((name) => !taken.some((other) => isSameName(name, other)));
  if (others.length === 0) throw new InputError("--each finds no column besides --x");
  return others;
}

function checkSplit(formula: string | undefined, { by, each, x, y }: Flags): void {
  if (!by === (each === undefined))
    throw new InputError("give either --by with a column of groups, or --each for a curve through each column");
  if (each !== undefined && (x === undefined || y !== undefined || formula !== undefined))
    throw new InputError("--each names the responses, so it needs --x, and takes neither --y nor a formula");
}

function run(file: string, formula: string | undefined, flags: Flags): Promise<void> {
  checkSplit(formula, flags);
  const { by = [] } = flags;
  let responses: string[] = [];
  let used: string[] = [];

  async function plan(names: string[]): Promise<ModelPlan> {
    if (flags.each !== undefined) responses = responsesOf(flags, names);
    const own = await planModel({
      formula,
      flags: responses.length > 0 ? { ...flags, y: responses[0] } : flags,
      names: names.filter((name) => !by.some((other) => isSameName(name, other))),
    });
    used = own.columns.map(([name]) => name);
    // A column of text, or an empty one, fails alone.
    return { ...own, columns: [...requestsFor("any", ...responses), ...own.columns] };
  }

  return runSession(file, formula, flags, {
    plan,
    columns: requestsFor("text", ...by),
    reading: { keepEmpty: true },
    async run(session) {
      const { table } = session;
      const all = flags.by ? groupsOf(table, by, used) : columnsAsSeries(table, responses[0], responses, used);
      const columns = session.plan.columns.slice(responses.length);
      return { report: await reportOn(all, { ...session, plan: { ...session.plan, columns } }) };
    },
  });
}

export const manyCommand: Subcommand = {
  name: "many",
  description: "fit a model to each group of rows, or a curve to each of many columns",
  operands: MODEL_OPERANDS,
  flags: () => [
    ...group("Series", [
      repeatable("--by <column>", "a fit for each label"),
      flag("--each [columns]", "a curve along --x for each of these, such as a,b,c; by default all the others"),
      flag("--share-lambda", "one λ for all"),
    ]),
    ...modelFlags(),
    ...bandFlags(),
    ...outputFlags(["curves", "fits"]),
    ...readFlags(),
    seedFlag(),
    ...engineFlags(),
  ],
  examples: [
    "penguins.csv -x flipper_len -y body_mass --by species --plot species.svg",
    "penguins.csv -x flipper_len --each bill_len,bill_dep,body_mass -o curves.csv",
    'penguins.csv "body_mass ~ s(flipper_len, k=6) + sex" --by species --rows fits',
  ],
  run,
};

// `splinery fit`: check the outputs, read the file, fit, and only then write.
import { InputError } from "../data/errors.ts";
import { createEngine } from "../index.ts";
import { plainText } from "../plot/labels.ts";
import { type Analysis, analyse, checkBandFlags } from "./analysis.ts";
import { openInput, openOutputs } from "./files.ts";
import type { FitFlags } from "./flags.ts";
import { type ModelPlan, planSmooth } from "./model.ts";
import { bandSource, curveCsv, jsonReport, textReport, toJson } from "./report.ts";
import { type ColumnRequest, type FileTable, readHeader, readTable } from "./table/table.ts";

/** The library speaks of its calls, options and array indices; a user of the command knows flags and lines. */
function inUserTerms(error: InputError, table: FileTable, flags: FitFlags): InputError {
  const message = error.message.replace(/^\w+: /, "");
  const flagged = (name: string): unknown => (Object.hasOwn(flags, name) ? flags[name as keyof FitFlags] : undefined);
  const [, subject, row, complaint] = /^(.+?)\[(\d+)\] is (.*)$/s.exec(message) ?? [];
  const column = ["weights", "folds", "cluster"].includes(subject) ? flagged(subject) : subject;
  if (typeof column === "string" && Object.hasOwn(table.columns, column)) {
    return new InputError(`${table.where(column, Number(row))}: the value is ${complaint.replace(/^null/, "missing")}`);
  }
  const option = /^(\w+)(?:\[\d+\])? is /.exec(message)?.[1];
  const isFlag = option !== undefined && flagged(option) !== undefined && !Object.hasOwn(table.columns, option);
  return new InputError(isFlag ? `--${message.replace(/^blockLength/, "block-length")}` : message);
}

async function compute(plan: ModelPlan, table: FileTable, flags: FitFlags): Promise<Analysis> {
  // The library's own engine looks for a GPU only once a job is large enough, which spares small fits the wait.
  const engine = flags.backend === "auto" ? undefined : await createEngine({ backend: flags.backend });
  try {
    return await analyse(await plan.fit(table.columns, engine), table, flags);
  } catch (error) {
    throw error instanceof InputError ? inUserTerms(error, table, flags) : error;
  } finally {
    engine?.destroy();
  }
}

async function plot(analysis: Analysis, { x, y }: ModelPlan, { columns }: FileTable): Promise<string> {
  const { renderSvg } = await import("./svg.ts");
  return renderSvg({ ...analysis, names: { x, y }, x: columns[x], y: columns[y], bandSource: bandSource(analysis) });
}

export async function runFit(file: string, flags: FitFlags): Promise<void> {
  checkBandFlags(flags);
  if (flags.plot !== undefined && /\.(png|jpe?g|pdf|gif|webp|eps)$/i.test(flags.plot)) {
    throw new InputError(`--plot writes SVG, so ${flags.plot} would not open; end the name in .svg`);
  }
  const input = openInput(file);
  const outputs = openOutputs(input, {
    out: flags.out,
    plot: flags.plot,
    save: flags.save,
    json: flags.json ? "-" : undefined,
  });

  const bytes = await input.read();
  const plan = planSmooth(flags, () => readHeader(input.name, bytes, flags));
  const clusters: ColumnRequest[] = flags.cluster === undefined ? [] : [[flags.cluster, "text"]];
  const table = readTable(input.name, bytes, [...plan.columns, ...clusters], flags);
  for (const note of table.notes) process.stderr.write(`splinery: note: ${plainText(note)}\n`);

  const analysis = await compute(plan, table, flags);
  const svg = outputs.plot ? await plot(analysis, plan, table) : "";
  outputs.out?.write(curveCsv(analysis.band, plan.x));
  outputs.plot?.write(svg);
  outputs.save?.write(toJson(analysis.fit));
  if (outputs.json) return outputs.json.write(jsonReport(analysis, table.notes));
  const files = Object.values(outputs).filter((output) => !output.isStandard);
  const isPiped = files.length < Object.keys(outputs).length;
  (isPiped ? process.stderr : process.stdout).write(
    textReport(
      analysis,
      files.map((output) => output.path),
    ),
  );
}

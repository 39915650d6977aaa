// `splinery fit`: check the outputs, read the file, fit, and only then write.
import { InputError, quote } from "../data/errors.ts";
import { type FileTable, openTable, type TableFile } from "../files/table.ts";
import { createEngine } from "../index.ts";
import { plainText } from "../plot/labels.ts";
import { type Analysis, analyse, checkBandFlags, checkCurveFlags } from "./analysis.ts";
import { openInput, openOutputs } from "./files.ts";
import type { FitFlags } from "./flags.ts";
import { inUserTerms, withCaret } from "./messages.ts";
import { type ModelPlan, planGam, planSmooth } from "./model.ts";
import { curvesCsv, jsonReport, textReport, toJson } from "./report.ts";
import { successOf } from "./views.ts";

async function read(file: TableFile, { columns, description }: ModelPlan): Promise<FileTable> {
  try {
    return await file.read(columns);
  } catch (error) {
    throw error instanceof InputError ? withCaret(error, description) : error;
  }
}

async function compute(plan: ModelPlan, table: FileTable, flags: FitFlags): Promise<Analysis> {
  const { description } = plan;
  // The library's own engine looks for a GPU only once a job is large enough, which spares small fits the wait.
  const engine = flags.backend === "auto" ? undefined : await createEngine({ backend: flags.backend });
  try {
    checkCurveFlags(description, table, flags);
    return await analyse(await plan.fit(table.columns, engine), description, table, flags);
  } catch (error) {
    throw error instanceof InputError ? inUserTerms(error, description, table, flags) : error;
  } finally {
    engine?.destroy();
  }
}

function note(text: string): void {
  process.stderr.write(`splinery: note: ${plainText(text)}\n`);
}

export async function runFit(file: string, formula: string | undefined, flags: FitFlags): Promise<void> {
  checkBandFlags(flags);
  const ofFormula = formula === undefined ? undefined : planGam(formula, flags);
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

  const opened = await openTable(input, { ...flags, packDates: true });
  const plan = ofFormula ?? planSmooth(flags, () => opened.names);
  const table = await read(opened, plan);
  table.notes.forEach(note);

  const analysis = await compute(plan, table, flags);
  const success = successOf(plan.description, table.columns);
  const assumed = success === undefined ? [] : [`the response ${quote(success)} counts as success`];
  assumed.forEach(note);
  const svg = outputs.plot ? (await import("./svg.ts")).renderSvg(analysis) : "";
  outputs.out?.write(curvesCsv(analysis));
  outputs.plot?.write(svg);
  outputs.save?.write(toJson(analysis.fit));
  if (outputs.json) return outputs.json.write(jsonReport(analysis, [...table.notes, ...assumed]));
  const files = Object.values(outputs).filter((output) => !output.isStandard);
  const isPiped = files.length < Object.keys(outputs).length;
  (isPiped ? process.stderr : process.stdout).write(
    textReport(
      analysis,
      files.map((output) => output.path),
    ),
  );
}

// The steps that subcommands share: check the outputs, read the file, do the work, and only then write.
import { InputError, quote } from "../data/errors.ts";
import { EngineState } from "../engine/engine.ts";
import type { RunOptions } from "../engine/run.ts";
import { type ColumnRequest, type FileTable, type OpenOptions, openTable } from "../files/table.ts";
import type { Engine, Fit } from "../index.ts";
import { type Input, openInput } from "./files.ts";
import type { ModelPlan, Views } from "./fitters/fitter.ts";
import { planModel } from "./fitters/index.ts";
import type { BandFlags, EngineFlags, FitFlags } from "./flags/common.ts";
import { inUserTerms, withCaret } from "./messages.ts";
import type { Report } from "./output/formats.ts";
import { type Outputs, openOutputs } from "./output/outputs.ts";
import { openGpuQuietly } from "./quiet-gpu.ts";
import { note, withBar } from "./terminal.ts";
import { everyView, successOf, viewsOf } from "./views.ts";

/** Runs a call of the library on the command's engine, under a progress bar. */
export type Step = <T>(label: string, call: (run: Required<Omit<RunOptions, "signal">>) => Promise<T>) => Promise<T>;

export interface Session<Flags extends FitFlags = FitFlags> {
  flags: Flags;
  plan: ModelPlan;
  table: FileTable;
  outputs: Outputs;
  step: Step;
}

async function withEngine<T>({ backend, threads }: EngineFlags, work: (step: Step) => Promise<T>): Promise<T> {
  // With "auto" it looks for a GPU only once a job is large enough, which spares small fits the wait.
  const state = new EngineState(backend ?? "auto", threads, undefined, openGpuQuietly);
  const engine: Engine = state;
  try {
    if (backend === "gpu") await state.demandGpu();
    return await work((label, call) => withBar(label, (onProgress) => call({ engine, onProgress })));
  } finally {
    engine.destroy();
  }
}

/** `choose` sees the file's names, and says which columns to read. */
export async function readColumns(
  input: Input,
  options: OpenOptions,
  choose: (names: string[]) => ColumnRequest[] | Promise<ColumnRequest[]>,
): Promise<FileTable> {
  const table = await withBar("Reading", async (advance) => {
    if (input.size === undefined) advance(undefined);
    const onProgress: OpenOptions["onProgress"] = ({ fraction, bytes }) => advance(fraction, bytes);
    const file = await openTable(input, { ...options, onProgress });
    try {
      return await file.read(await choose(file.names));
    } finally {
      file.close();
    }
  });
  table.notes.forEach(note);
  return table;
}

export interface Work<Flags extends FitFlags> {
  /** The model and the columns to read, if they are not just what the formula and the flags state. */
  plan?(names: string[]): Promise<ModelPlan>;
  /** Besides the model's. */
  columns?: ColumnRequest[];
  reading?: OpenOptions;
  run(session: Session<Flags>): Promise<{ report: Report; fit?: Fit }>;
}

export async function runSession<Flags extends FitFlags>(
  file: string,
  formula: string | undefined,
  flags: Flags,
  work: Work<Flags>,
): Promise<void> {
  const input = openInput(file);
  const outputs = openOutputs(flags, [input]);
  let plan!: ModelPlan;
  const table = await readColumns(input, { ...flags, packDates: true, ...work.reading }, async (names) => {
    plan = await (work.plan?.(names) ?? planModel({ formula, flags, names }));
    return [...plan.columns, ...(work.columns ?? [])];
  }).catch((error) => {
    throw error instanceof InputError && plan ? withCaret(error, plan.description) : error;
  });

  try {
    await withEngine(flags, async (step) => {
      const { report, fit } = await work.run({ flags, plan, table, outputs, step });
      await outputs.write(report, fit);
    });
  } catch (error) {
    throw error instanceof InputError ? inUserTerms(error, plan.description, table, flags) : error;
  }
}

export async function fitModel({ plan, table, step }: Session): Promise<Fit> {
  const fit = await step("Fitting", (run) => plan.fit(table.columns, run));
  const success = successOf(plan.description, table.columns);
  if (success !== undefined) {
    const assumed = `the response ${quote(success)} counts as success`;
    table.notes.push(assumed);
    note(assumed);
  }
  return fit;
}

/** The curves that draws will be needed for. If a table of them is wanted and there are none, it says so before the work. */
export function viewsToDraw(fit: Fit, { flags, plan, table, outputs }: Session<FitFlags & BandFlags>): Views {
  const views = viewsOf(fit, plan, table.columns, flags);
  if (flags.rows === "curves" || (flags.rows === undefined && outputs.wants("csv", "tsv"))) everyView(views);
  return views;
}

// Where a report goes, and in which formats. All of it is settled before the work starts.
import { extname } from "node:path";
import { InputError } from "../../data/errors.ts";
import { checkDistinct, type Input, type Output, openOutput, STANDARD, writeAll } from "../files.ts";
import type { OutputFlags } from "../flags/common.ts";
import { withBar } from "../terminal.ts";
import { type Format, type Report, render, textLines, toJson } from "./formats.ts";

const EXTENSIONS: Record<string, Format> = {
  ".csv": "csv",
  ".tsv": "tsv",
  ".json": "json",
  ".svg": "svg",
  ".txt": "table",
};
const NOT_WRITTEN = /^\.(png|jpe?g|pdf|gif|webp|eps|xlsx?|ods|arrow|feather|parquet|gz|zip|html?)$/;

export interface Outputs {
  /** Whether any output has one of these formats. */
  wants(...formats: Format[]): boolean;
  /** `model` is for --save. */
  write(report: Report, model?: object): Promise<void>;
}

type Target = Output & { format: Format | "model" };

function formatOf(flag: string, path: string, asked: Format | undefined, cause: string): Format {
  const extension = extname(path).toLowerCase();
  if (NOT_WRITTEN.test(extension)) {
    const endings = asked === "svg" ? ".svg" : ".csv, .tsv, .json, .svg or .txt";
    throw new InputError(`${flag} cannot write ${extension}, so ${path} would not open; end the name in ${endings}`);
  }
  const named = EXTENSIONS[extension];
  // Any text may be called .txt.
  if (asked && named && asked !== named && named !== "table")
    throw new InputError(`${cause}, but ${path} is named as ${named}; change one of them`);
  return asked ?? named ?? "csv";
}

function targetsOf({ out = [], format, plot, save }: OutputFlags): Target[] {
  const open = (flag: string, path: string, own: Target["format"]): Target => ({
    ...openOutput(flag, path),
    format: own,
  });
  return [
    ...out.map((path) => open("--out", path, formatOf("--out", path, format, `--format is ${format}`))),
    ...(format && out.length === 0 ? [open("--format", STANDARD, format)] : []),
    ...(plot === undefined ? [] : [open("--plot", plot, formatOf("--plot", plot, "svg", "--plot writes SVG"))]),
    ...(save === undefined ? [] : [open("--save", save, "model")]),
  ];
}

export function openOutputs(flags: OutputFlags, inputs: Input[]): Outputs {
  const targets = targetsOf(flags);
  // With no place named for it, the result is a table on standard output.
  if (!flags.out && !targets.some(({ isStandard }) => isStandard))
    targets.push({ ...openOutput("--format", STANDARD), format: "table" });
  checkDistinct(inputs, targets);
  const standard = targets.find(({ isStandard }) => isStandard);
  const files = targets.filter((target) => target !== standard);

  return {
    wants: (...formats) => targets.some(({ format }) => formats.includes(format as Format)),
    async write(report, model) {
      const textOf = async ({ format }: Target): Promise<Iterable<string>> =>
        format === "model" ? [toJson(model), "\n"] : render(report, format, flags.rows);
      // A report that cannot be drawn fails here, before anything is written.
      const texts = await Promise.all(files.map(textOf));
      const printed = standard && (await textOf(standard));
      await withBar("Writing", () => writeAll(files, texts));
      if (standard && printed) await writeAll([standard], [printed]);

      const hasSummary = flags.rows === undefined && (standard?.format === "table" || standard?.format === "json");
      const lines = [...(hasSummary ? [] : (report.summary ?? [])), ...files.map(({ path }) => `Wrote ${path}`)];
      const isForPeople = !standard || (standard.format === "table" && hasSummary && report.summary !== undefined);
      const stream = isForPeople ? process.stdout : process.stderr;
      if (lines.length > 0) stream.write([...textLines(lines)].join(""));
    },
  };
}

#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { GpuError, InputError } from "../data/errors.ts";
import { bootstrapCommand } from "./commands/bootstrap.ts";
import { doctorCommand } from "./commands/doctor.ts";
import { fitCommand } from "./commands/fit.ts";
import { manyCommand } from "./commands/many.ts";
import { mcmcCommand } from "./commands/mcmc.ts";
import { predictCommand } from "./commands/predict.ts";
import { sizerCommand } from "./commands/sizer.ts";
import type { Subcommand } from "./commands/subcommand.ts";
import { sweepCommand } from "./commands/sweep.ts";
import { Failure } from "./failure.ts";
import { discardDrafts } from "./files.ts";
import { forTerminal, usageFault } from "./messages.ts";
import { say } from "./terminal.ts";

const FAILURE = 1;
const BAD_INPUT = 2;

const SUBCOMMANDS: Subcommand[] = [
  fitCommand,
  sweepCommand,
  bootstrapCommand,
  mcmcCommand,
  manyCommand,
  sizerCommand,
  predictCommand,
  doctorCommand,
];

function complain(message: string, exitCode: number): void {
  say(forTerminal(message));
  process.exitCode = exitCode;
}

const examplesOf = ({ name, examples }: Subcommand): string[] =>
  examples.map((example) => `  splinery ${name} ${example}`.trimEnd());

function createProgram(): Command {
  const firstExamples = SUBCOMMANDS.map((subcommand) => examplesOf(subcommand)[0]).join("\n");
  const program = new Command("splinery")
    .description("Penalized splines and semiparametric regression.")
    .version(createRequire(import.meta.url)("splinery/package.json").version)
    .exitOverride()
    .configureOutput({ outputError: (text) => complain(usageFault(text), BAD_INPUT) })
    .addHelpText("after", `\nExamples:\n${firstExamples}\n\nFor a command's flags: splinery fit --help`);
  for (const subcommand of SUBCOMMANDS) {
    const command = program.command(subcommand.name).description(subcommand.description);
    for (const operand of subcommand.operands) command.argument(...operand);
    for (const option of subcommand.flags()) command.addOption(option);
    command.optionsGroup("Other:").helpOption("-h, --help", "show this help");
    command.addHelpText("after", `\nExamples:\n${examplesOf(subcommand).join("\n")}`);
    command.action(subcommand.run as () => Promise<void>);
  }
  return program;
}

// `writeAll` reports what matters of these.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
  process.once(signal, () => {
    discardDrafts();
    say("interrupted");
    // Dying by the signal, and not by a code, stops a shell's loop too.
    process.kill(process.pid, signal);
  });
}

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  else if (error instanceof InputError) complain(error.message, BAD_INPUT);
  else if (error instanceof Failure) complain(error.message, FAILURE);
  else if (error instanceof GpuError)
    complain(`${error.message}; --backend cpu needs no GPU, and splinery doctor says more`, FAILURE);
  else if (process.env.SPLINERY_DEBUG) throw error;
  else complain(`${error}; this is a bug, and SPLINERY_DEBUG=1 shows where`, FAILURE);
}

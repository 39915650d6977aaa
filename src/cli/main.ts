#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { GpuError, InputError } from "../data/errors.ts";
import { runFit } from "./fit.ts";
import { addFitFlags } from "./flags.ts";
import { forTerminal } from "./messages.ts";

const FAILURE = 1;
const BAD_INPUT = 2;

const EXAMPLES = `
Examples:
  splinery fit motor.csv --x times --y accel
  splinery fit motor.csv -x times -y accel --bootstrap 10000 --plot motor.svg
  splinery fit motor.csv -x times -y accel --edf 8 --band simultaneous -o curve.csv
  splinery fit penguins.csv "body_mass ~ s(flipper_len, by=sex) + sex + species" -p terms.svg
  splinery fit downs.bc.csv "r ~ s(age)" --family binomial --trials m
  cat motor.csv | splinery fit - -x times -y accel --json`;

function complain(message: string, exitCode: number): void {
  process.stderr.write(`splinery: ${forTerminal(message)}\n`);
  process.exitCode = exitCode;
}

function createProgram(): Command {
  const program = new Command("splinery")
    .description("Penalized splines and semiparametric regression.")
    .version(createRequire(import.meta.url)("splinery/package.json").version)
    .exitOverride()
    .configureOutput({ outputError: (text) => complain(text.replace(/^error: /, "").trim(), BAD_INPUT) })
    .addHelpText("after", `${EXAMPLES}\n\nFor every flag: splinery fit --help`);
  const fit = program
    .command("fit")
    .description("fit a curve through two columns of a table, or the model of a formula")
    .argument("<file>", "CSV or other delimited text; - for standard input")
    .argument("[formula]", 'in quotes, such as "y ~ s(x) + s(z, by=group) + group + re(id)"')
    .addHelpText("after", EXAMPLES);
  addFitFlags(fit).action(runFit);
  return program;
}

// A reader that has seen enough, as `head` has, closes the pipe. That is no fault.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") complain(`cannot write standard output: ${error.message}`, FAILURE);
});
process.stderr.on("error", () => {});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  else if (error instanceof InputError) complain(error.message, BAD_INPUT);
  else if (error instanceof GpuError) complain(`${error.message}; --backend cpu needs no GPU`, FAILURE);
  else if (process.env.SPLINERY_DEBUG) throw error;
  else complain(`${error}; this is a bug, and SPLINERY_DEBUG=1 shows where`, FAILURE);
}

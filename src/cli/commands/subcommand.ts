import type { Option } from "commander";

export interface Subcommand {
  name: string;
  description: string;
  /** Each with its description. */
  operands: [spelling: string, description: string][];
  flags(): Option[];
  /** What follows "splinery NAME". A test runs them in order, among the example files. */
  examples: string[];
  /** Takes the operands, and then the flags. */
  run(...given: never[]): Promise<void>;
}

export const MODEL_OPERANDS: Subcommand["operands"] = [
  ["<file>", "CSV, TSV, JSON or Arrow; - for standard input"],
  ["[formula]", 'in quotes, such as "y ~ s(x) + s(z, by=group) + group + re(id)"'],
];

// Which entry opens which saved file. docs/saved-models.md has the table.
import { InputError, quote } from "../data/errors.ts";
import type { Field } from "./saved.ts";

/** Every `kind` that a file can state, and the entry that opens it. */
export const ENTRY_OF_KIND: Record<string, string> = {
  curve: "splinery",
  additive: "splinery",
  states: "splinery",
  grid: "splinery",
  density: "splinery",
  totals: "splinery",
  varying: "splinery/longitudinal",
  kernel: "splinery/kernel",
  local: "splinery/local",
};

/** Fields that an entry adds to a file of the main entry's kinds, which only its own `load` restores. */
export const ENTRY_OF_FIELD: Record<string, string> = {
  baseline: "splinery/survival",
  sparsity: "splinery/sparse",
  selection: "splinery/variational",
  variational: "splinery/variational",
  scatter: "splinery/robust",
};

function adviceFor(saved: Field, kind: string): string {
  if (!Object.hasOwn(ENTRY_OF_KIND, kind)) return "this release knows no such kind, so upgrade splinery";
  if (kind === "totals") return 'open it with the loadTotals of "splinery"';
  const added = Object.keys(ENTRY_OF_FIELD).find((name) =>
    [saved, saved.get("model")].some((own) => own.get(name).value !== undefined),
  );
  return `open it with the load of "${added ? ENTRY_OF_FIELD[added] : ENTRY_OF_KIND[kind]}"`;
}

/** Says where to take a file that is not `wanted`, such as "a local fit". */
export function wrongEntry(saved: Field, wanted: string): InputError {
  const kind = saved.get("kind").text();
  return new InputError(`what was saved is of kind ${quote(kind)}, and not ${wanted}; ${adviceFor(saved, kind)}`);
}

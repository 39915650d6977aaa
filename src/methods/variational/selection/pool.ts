// From a formula to the terms that are always in and those that are on offer. A dot is every column not otherwise used.
import { reject, suggestion } from "../../../data/checks.ts";
import { InputError, quote } from "../../../data/errors.ts";
import {
  describeSpec,
  type Input,
  type ModelDescription,
  type ModelSpec,
  type TermDescription,
} from "../../../model/formula/description.ts";
import { type Call, describeFormula, type Item, inputKey, Reader } from "../../../model/formula/formula.ts";
import { allInputs, namesIn } from "../../../model/formula/inputs.ts";
import { formulaError, parse, type Syntax } from "../../../model/formula/syntax.ts";
import type { ForwardOptions } from "./options.ts";

export type LinearTerm = Extract<TermDescription, { kind: "linear" }>;

export interface Pool {
  /** The model that selection starts from. */
  base: ModelDescription;
  /** Its terms, as a formula has them. */
  baseText: string[];
  offered: LinearTerm[];
  /** The text that their places refer to. */
  formula?: string;
}

class DotReader extends Reader {
  constructor(
    formula: string,
    private readonly names: string[],
    private readonly others: string[],
  ) {
    super(formula);
  }

  override items(node: Syntax): Item[] {
    if (!("column" in node)) return super.items(node);
    const { column, at } = node;
    if (column === ".") return this.others.flatMap((other) => super.items({ column: other, at }));
    // A misspelt name after a minus would otherwise leave its column among the candidates.
    if (!this.names.includes(column))
      this.fail(node, `the data have no column ${quote(column)}${suggestion(column, this.names)}`);
    return super.items(node);
  }
}

export const termText = ({ inputs }: LinearTerm): string => inputs.map(inputKey).join(":");
const keyOf = (inputs: Input[]): string => inputs.map(inputKey).sort().join(":");

/** A bare s(x) offers x, which may enter as a line or a curve like any number. */
function asOffer(item: TermDescription, formula: string | undefined): LinearTerm {
  if (item.kind === "linear") return item;
  if (item.kind === "smooth" && !item.by && Object.keys(item.options).length === 0)
    return { kind: "linear", inputs: [item.x], at: item.at };
  throw formulaError(
    formula,
    item.at,
    "a candidate is a number, a factor or an interaction, and option k sizes the curves; to have this term in every model, put it in keep",
  );
}

function readKept(keep: unknown): TermDescription[] {
  if (keep === undefined) return [];
  if (typeof keep !== "string") reject("keep", keep, 'the right side of a formula, such as "age + s(time)"');
  const { intercept, terms } = new Reader(keep).gather(parse(keep));
  if (!intercept) throw new InputError("keep removes the intercept, which selection needs");
  return terms;
}

/** `names` are the table's columns. */
export function readPool(model: string | ModelSpec, names: string[], options: ForwardOptions): Pool {
  const stated = typeof model === "string" ? describeFormula(model) : describeSpec(model);
  if (!stated.intercept) throw new InputError("selection needs the intercept; leave it in the model");
  const { keep, weights, offset, trials } = options;
  const kept = readKept(keep);
  const offsets = stated.terms.flatMap((item) => (item.kind === "offset" ? [{ ...item, at: undefined }] : []));
  const base = { ...stated, terms: [...kept, ...offsets], formula: keep };
  const used = new Set<unknown>([...namesIn(allInputs(base)), weights, offset, trials]);
  const others = names.filter((name) => !used.has(name) && name !== ".");
  const items =
    typeof model === "string"
      ? new DotReader(model, names, others).items((parse(model) as Call).args[1])
      : stated.terms;
  const seen = new Set(
    kept.flatMap((item) =>
      item.kind === "linear" ? [keyOf(item.inputs)] : item.kind === "smooth" ? [keyOf([item.x])] : [],
    ),
  );
  const offered = items
    .flatMap((item) => (item.kind === "intercept" || item.kind === "offset" ? [] : [asOffer(item, stated.formula)]))
    .filter(({ inputs }) => seen.size < seen.add(keyOf(inputs)).size);
  if (offered.length === 0)
    throw new InputError('there are no candidates; name some, or write "y ~ ." for every other column');
  const baseText = [
    ...(kept.length > 0 ? [keep as string] : []),
    ...offsets.map(({ input }) => `offset(${inputKey(input)})`),
  ];
  return { base, baseText, offered, formula: stated.formula };
}

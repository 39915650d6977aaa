// The saved form of a stream's totals. Every version that has been released must go on opening.
import { InputError } from "../data/errors.ts";
import { rangedColumns, type StreamDesign } from "../fit/additive/stream-design.ts";
import type { Sums } from "../fit/additive/stream-sums.ts";
import { countOf, gramLength } from "../kernels/row-pass.ts";
import { print } from "../model/formula/syntax.ts";
import { readArithmetic, readLayout, variableReaders } from "./load-layout.ts";
import { type Field, openSaved } from "./saved.ts";
import { wrongEntry } from "./saved-kinds.ts";

/** Plain JSON. Its other fields are not part of the interface. */
export interface SavedTotals {
  format: "splinery";
  version: number;
  kind: "totals";
}

function plainDesign({ layout, response, ...plain }: StreamDesign) {
  const variables = layout.spec.variables.map((own) => ({ ...own, expression: print(own.expression, true) }));
  return { response: print(response, true), ...layout.spec, variables, ...plain };
}

const canonical = (value: unknown): string | undefined =>
  JSON.stringify(value, (_, own) =>
    own?.constructor === Object ? Object.fromEntries(Object.entries(own).sort(([a], [b]) => (a < b ? -1 : 1))) : own,
  );

/** Names the first thing in which two designs differ. */
export function differenceOf(one: StreamDesign, other: StreamDesign): string | undefined {
  const [a, b] = [plainDesign(one), plainDesign(other)];
  const labels = ({ parts }: typeof a): string[] => parts.map(({ label }) => label);
  const pairs: [string, unknown, unknown][] = [
    ["the response", a.response, b.response],
    ["their terms", labels(a), labels(b)],
    ...a.variables.map((own, i): [string, unknown, unknown] => [
      `the ${own.levels ? "levels" : "values"} of ${own.label}`,
      own,
      b.variables[i],
    ]),
    ...a.parts.map((own, i): [string, unknown, unknown] => [`the range or basis of ${own.label}`, own, b.parts[i]]),
    ["their weights, offsets or λ", a, b],
  ];
  return pairs.find(([, mine, theirs]) => canonical(mine) !== canonical(theirs))?.[0];
}

export function saveTotals(design: StreamDesign, { gram, columnSums, ...plain }: Sums): SavedTotals {
  const saved = {
    format: "splinery",
    version: 1,
    kind: "totals",
    design: JSON.parse(JSON.stringify(plainDesign(design))),
    sums: { ...structuredClone(plain), gram: Array.from(gram), columnSums: columnSums.map((own) => Array.from(own)) },
  } as const;
  return saved;
}

function readDesign(saved: Field): StreamDesign {
  const layout = readLayout(saved);
  const lambdaOf = (field: Field): number | null => (field.value === null ? null : field.number());
  return {
    layout,
    response: readArithmetic(saved.get("response")),
    offsets: saved.get("offsets").list(variableReaders(layout.spec.variables).number),
    weights: saved.get("weights").optional((name) => name.text()),
    offset: saved.get("offset").optional((name) => name.text()),
    lambdas: saved
      .get("lambdas")
      .list((own) => (Array.isArray(own.value) ? own.list(lambdaOf) : lambdaOf(own)), layout.parts.length),
  };
}

function readSums(saved: Field, design: StreamDesign): Sums {
  const { shape, parts } = design.layout;
  const amount = (name: string): number => saved.get(name).number((value) => value >= 0, "at least 0");
  const gram = saved.get("gram").vector(gramLength(shape));
  const count = countOf(gram);
  if (!Number.isInteger(count) || count < 0 || count > 0 !== amount("weight") > 0)
    saved.get("gram").fail("one that ends with the count of its rows");
  const columns = rangedColumns(design);
  const ranges = saved.get("ranges").list((entry) => entry);
  if ((count > 0 || ranges.length > 0) && ranges.length !== columns.length)
    saved.get("ranges").fail(`an array of length ${columns.length}`);
  return {
    gram,
    weight: amount("weight"),
    logWeights: saved.get("logWeights").number(),
    mean: saved.get("mean").number(),
    squares: amount("squares"),
    columnSums: saved
      .get("columnSums")
      .list((own) => own, parts.length)
      .map((own, part) => own.vector(parts[part].basis?.plain.size ?? 0)),
    ranges: ranges.map((entry, i) => ({
      column: entry.get("column").choice([columns[i]]),
      range: entry.get("range").numbers(2) as [number, number],
    })),
    droppedRows: saved.get("droppedRows").integer(0, Number.MAX_SAFE_INTEGER),
  };
}

export function readTotals(json: unknown): [StreamDesign, Sums] {
  if (typeof json !== "string" && (json as SavedTotals | undefined)?.format !== "splinery")
    throw new InputError("these are not totals; pass the result of accumulate, its toJSON(), or that JSON's text");
  const saved = openSaved(json);
  if (saved.get("kind").text() !== "totals") throw wrongEntry(saved, "totals");
  const design = readDesign(saved.get("design"));
  return [design, readSums(saved.get("sums"), design)];
}

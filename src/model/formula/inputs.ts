// The columns that a model's description names.
import { columnsIn } from "./arithmetic.ts";
import type { Input, ModelDescription, TermDescription } from "./description.ts";

function inputsOf(item: TermDescription): Input[] {
  if (item.kind === "linear") return item.inputs;
  if (item.kind === "offset") return [item.input];
  if (item.kind === "surface") return item.by ? [...item.inputs, item.by] : item.inputs;
  return (item.kind === "smooth" ? [item.x, item.by] : [item.group, ...item.effects, item.curve?.x]).filter(
    (input) => !!input,
  );
}

export function allInputs({ response, failures, terms }: ModelDescription): Input[] {
  return [response, ...(failures ? [failures] : []), ...terms.flatMap(inputsOf)];
}

export const namesIn = (inputs: Input[]): string[] => [
  ...new Set(inputs.flatMap(({ expression }) => columnsIn(expression).map(({ column }) => column))),
];

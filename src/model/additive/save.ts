import { print } from "../formula/syntax.ts";
import type { AdditiveParts } from "./additive-model.ts";

/** The working columns are kept as they are, so that a saved fit does not depend on how eigenvectors come out. */
export function saveAdditive({ layout, space, beta, gram, logLambda, ...plain }: AdditiveParts): { kind: string } {
  const { variables, parts, eliminated } = layout.spec;
  const saved = {
    kind: "additive",
    ...plain,
    variables: variables.map((variable) => ({ ...variable, expression: print(variable.expression, true) })),
    parts,
    eliminated,
    owners: space.owners,
    columns: space.columns.map(({ product: _, ...column }) => ({ ...column, vector: Array.from(column.vector) })),
    beta: Array.from(beta),
    gram: Array.from(gram),
    logLambda: Array.from(logLambda),
  };
  return saved;
}

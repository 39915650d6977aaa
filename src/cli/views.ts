// The curves that the command reports: each smooth term's, and the mean of a model with one covariate.
import { cellsOf } from "../data/column.ts";
import type { FileTable } from "../files/table.ts";
import type { Fit } from "../index.ts";
import { findLevels, holdsLabels } from "../model/additive/variables.ts";
import type { Input, ModelDescription } from "../model/formula/description.ts";
import { print } from "../model/formula/syntax.ts";
import { Anatomy } from "../plot/anatomy.ts";
import * as views from "../plot/views.ts";
import type { FitFlags } from "./flags.ts";
import { inputsOf, namesIn } from "./model.ts";

export type { Curve, View } from "../plot/views.ts";

type Columns = FileTable["columns"];

const isFactor = ({ expression, asFactor }: Input, columns: Columns): boolean =>
  asFactor || ("column" in expression && holdsLabels(columns[expression.column]));

/** The one column that the mean depends on, offsets aside, if there is just one and it is a quantity. */
export function soleCovariate({ terms }: ModelDescription, columns: Columns): string | undefined {
  const inputs = terms.filter(({ kind }) => kind !== "offset").flatMap(inputsOf);
  const names = namesIn(inputs);
  const hasLevels = terms.some(({ kind }) => kind === "random") || inputs.some((input) => isFactor(input, columns));
  return names.length === 1 && !hasLevels ? names[0] : undefined;
}

/** The label that counts as success, if the response is two labels. */
export function successOf({ response }: ModelDescription, columns: Columns): string | undefined {
  if (!isFactor(response, columns) || !("column" in response.expression)) return undefined;
  return findLevels(cellsOf("the response", columns[response.expression.column]))[1];
}

function responseName(model: ModelDescription, columns: Columns, { trials }: FitFlags): string {
  const name = print(model.response.expression);
  const success = successOf(model, columns);
  if (success !== undefined) return `${name} = ${success}`;
  if (model.failures) return `share of ${name}`;
  return trials === undefined ? name : `${name} / ${trials}`;
}

export function meanView(fit: Fit, model: ModelDescription, columns: Columns, flags: FitFlags): views.View | undefined {
  if (soleCovariate(model, columns) === undefined) return undefined;
  const hasOffset = flags.offset !== undefined || model.terms.some(({ kind }) => kind === "offset");
  const yName = responseName(model, columns, flags) + (hasOffset ? " at offset 0" : "");
  return { ...views.meanView(new Anatomy(fit), { points: flags.points }), yName };
}

export const termViews = (fit: Fit, { points }: FitFlags): views.View[] => views.termViews(new Anatomy(fit), points);

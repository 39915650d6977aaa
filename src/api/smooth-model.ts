// The curves that `smooth` fits as an additive model of one term. It loads this file only for those.
import { reject } from "../data/checks.ts";
import { cellsOf, DateColumn, readNumbers } from "../data/column.ts";
import type { Run } from "../engine/run.ts";
import type { Fitted } from "../inference/problem.ts";
import { term as builders, describeSpec } from "../model/formula/description.ts";
import { fitAdaptive, isBandedAdaptive } from "./adaptive-problem.ts";
import { asBanded, isEveryPoint } from "./every-point.ts";
import { fitModel } from "./fit-model.ts";
import { fitBanded, type SmoothOptions } from "./smooth.ts";

function fitOneTerm(
  run: Run,
  names: { x: string; y: string },
  x: unknown,
  y: unknown,
  options: SmoothOptions,
): Promise<Fitted> {
  const { basis, k, degree, order, knots, range, period, adaptive } = options;
  if (names.x === names.y) reject("names", options.names, "two different names");
  for (const name of ["weights", "offset", "trials", "folds"] as const) {
    if (typeof options[name] === "string") reject(name, options[name], "an array");
  }
  const terms = [builders.s(names.x, { basis, k, degree, order, knots, range, period, adaptive })];
  const table = { [names.x]: x instanceof DateColumn ? x : cellsOf(names.x, x), [names.y]: cellsOf(names.y, y) };
  return fitModel(run, describeSpec({ response: names.y, terms }), table, options);
}

function fitEveryPoint(...[run, names, x, y, options]: Parameters<typeof fitOneTerm>): Promise<Fitted> {
  const { values, low, high } = readNumbers(names.x, x);
  const banded = options.basis === "natural" ? undefined : asBanded(options, names.x, values);
  if (banded) return fitBanded(run, x, y, banded);
  // A Whittaker smoother fills in the rows whose y is missing, at the ends too.
  const isSpanned = options.basis === "whittaker" && options.range === undefined && low < high;
  return fitOneTerm(run, names, x, y, isSpanned ? { ...options, range: [low, high] } : options);
}

export const fitAsModel: typeof fitOneTerm = (run, names, x, y, options) =>
  isBandedAdaptive(options)
    ? fitAdaptive(run, names, x, y, options, fitOneTerm)
    : (isEveryPoint(options) ? fitEveryPoint : fitOneTerm)(run, names, x, y, options);

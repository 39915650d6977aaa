// The result. It is saved as an additive model with one more field, so the main entry's `load` opens its curves.
import { Fit, insideOf } from "../../api/fit.ts";
import { readAdditive } from "../../api/load-additive.ts";
import { type Field, readRecord } from "../../api/saved.ts";
import type { Summary } from "../../api/summary.ts";
import { figure, fineFigure, page, summaryText, table } from "../../api/summary-text.ts";
import { checkLevel, checkOptionNames } from "../../data/checks.ts";
import { InputError, named } from "../../data/errors.ts";
import type { Fitted } from "../../inference/problem.ts";
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { AdditiveModel, type AdditiveParts } from "../../model/additive/additive-model.ts";
import { type LogDensity, type Marginal, marginalOf, PARAMETER_KINDS } from "./marginal.ts";
import { METHODS, type VariationalMethod } from "./options.ts";
import { noSuchParameter } from "./parameters.ts";

export interface Report {
  method: VariationalMethod;
  bounds: number[];
  marginals: LogDensity[];
}

export class VariationalModel extends AdditiveModel {
  constructor(
    parts: AdditiveParts,
    readonly report: Report,
    solved?: PenalizedSolver,
  ) {
    super(parts, solved);
  }

  override save(): { kind: string; variational: Report } {
    return { ...super.save(), variational: this.report };
  }
}

export interface VariationalSummary extends Summary {
  method: VariationalMethod;
  bound: number;
  /** With 95% intervals. */
  marginals: Omit<Marginal, "at" | "density">[];
}

function textOf(summary: VariationalSummary): string {
  const { diagnostics, marginals, method, bound } = summary;
  const rows = marginals.map(({ name, estimate, se, lower, upper, refined }) => [
    name,
    ...[estimate, se, lower, upper].map((value) => (Number.isNaN(value) ? "-" : figure(value))),
    refined ? "refined" : "mean field",
  ]);
  const lines = [
    ...summaryText({ ...summary, diagnostics: { ...diagnostics, warnings: [] } }).split("\n"),
    "",
    ...table(["posterior", "estimate", "sd", "2.5%", "97.5%", ""], rows),
    `variational lower bound on the log ${method === "bayes" ? "evidence" : "likelihood"}: ${fineFigure(bound)}`,
  ];
  return page(lines, diagnostics.warnings);
}

const reportOf = (fit: Fit): Report => (insideOf(fit).model as VariationalModel).report;

/** Its coefficients and their covariance are those of the normal factor. `scale` is 1/E(1/φ), and `lambda` is scale·E(λ/φ). */
export class VariationalFit extends Fit {
  readonly method: VariationalMethod;
  /** The lower bound on the log evidence; under method "likelihood", on the largest log marginal likelihood. */
  readonly bound: number;
  /** The bound after each pass over the rows that raised it. A Gaussian model needs only one. */
  readonly bounds: number[];
  /** The names that `marginal` takes. */
  readonly parameters: string[];

  /** @internal */
  constructor(inside: Fitted) {
    super(inside);
    const { method, bounds, marginals } = reportOf(this);
    this.method = method;
    this.bound = bounds[bounds.length - 1];
    this.bounds = [...bounds];
    this.parameters = marginals.map(({ name }) => name);
  }

  /** The posterior of a linear coefficient, a λ, a random effect's standard deviation, or the scale. */
  marginal(name: string, options: { level?: number } = {}): Marginal {
    return named("marginal", () => {
      checkOptionNames(options, ["level"]);
      const { method, marginals } = reportOf(this);
      if (method === "likelihood") throw new InputError('method "likelihood" has no posterior; use method "bayes"');
      const own = marginals.find((marginal) => marginal.name === name);
      if (!own) throw noSuchParameter(name, this.parameters);
      return marginalOf(own, checkLevel(options.level));
    });
  }

  override summary(): VariationalSummary {
    const marginals = reportOf(this).marginals.map((own) => {
      const { at: _, density: __, ...figures } = marginalOf(own, 0.95);
      return figures;
    });
    const summary: VariationalSummary = { ...super.summary(), method: this.method, bound: this.bound, marginals };
    return Object.defineProperty(summary, "toString", { value: () => textOf(summary) });
  }
}

function readLogDensity(saved: Field): LogDensity {
  const knots = saved.get("knots").numbers();
  if (knots.length < 2 || knots.some((knot, i) => knot <= knots[i - 1])) saved.get("knots").fail("rising numbers");
  return {
    name: saved.get("name").text(),
    kind: saved.get("kind").choice(PARAMETER_KINDS),
    refined: saved.get("refined").boolean(),
    knots,
    heights: saved.get("heights").list((height) => height.number((value) => value <= 0, "at most 0"), knots.length),
  };
}

export function openVariational(saved: Field): VariationalFit {
  const [record, model] = [saved.get("record"), saved.get("model")];
  const own = model.get("variational");
  const report: Report = {
    method: own.get("method").choice(METHODS),
    bounds: own.get("bounds").numbers(),
    marginals: own.get("marginals").list(readLogDensity),
  };
  if (report.bounds.length === 0) own.get("bounds").fail("at least one number");
  const { parts, solver } = readAdditive(model, record);
  return new VariationalFit({ record: readRecord(record), model: new VariationalModel(parts, report, solver) });
}

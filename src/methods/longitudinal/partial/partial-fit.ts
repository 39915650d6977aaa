import { Fit, insideOf } from "../../../api/fit.ts";
import { type Field, readRecord } from "../../../api/saved.ts";
import type { Summary } from "../../../api/summary.ts";
import { figure, page, summaryText } from "../../../api/summary-text.ts";
import type { Band } from "../../../inference/band.ts";
import type { BandOptions } from "../../../inference/covariance-band.ts";
import type { Fitted } from "../../../inference/problem.ts";
import type { At } from "../../../model/model.ts";
import type { SelectionPath } from "../../../model/varying-model.ts";
import type { BandwidthSearch } from "./bandwidth.ts";
import { type PartialModel, readPartialModel } from "./model.ts";

/** Its `coefficients` are the baseline at each of `terms[0].knots`, and then those of the covariates. */
export class PartiallyLinearFit extends Fit {
  readonly subjects: number;
  readonly bandwidth: number;
  /** With bandwidth "cv": the candidates, and their errors. */
  readonly bandwidthSearch?: BandwidthSearch;
  /** The covariates that have an effect: all of them, without `select`. */
  readonly selected: string[];
  /** The difference-based estimate of each of `parametric`, which needs no bandwidth. */
  readonly start: number[];
  /** Present if λ was searched for. Its `cv` is the fit's criterion, and its sizes are in standard errors. */
  readonly path?: SelectionPath;

  /** @internal */
  constructor(inside: Fitted) {
    super(inside);
    const { findings, parts } = inside.model as PartialModel;
    this.subjects = parts.subjects;
    this.bandwidth = findings.bandwidth;
    this.bandwidthSearch = structuredClone(findings.bandwidthSearch);
    this.selected = [...parts.selected];
    this.start = [...findings.start];
    this.path = structuredClone(parts.path);
  }

  /** The mean at these times when every covariate is 0, with its band. */
  baseline(at?: At, options: Omit<BandOptions, "include" | "exclude"> = {}): Band {
    return this.band(at, { ...options, include: insideOf(this).record.terms[0].label });
  }

  /** Its table of coefficients leaves out those that selection dropped. */
  override summary(): Summary {
    const { parametric, ...rest } = super.summary();
    const isDropped = ({ estimate }: Summary["parametric"][number]): boolean =>
      this.lambda.length > 0 && estimate === 0;
    const dropped = parametric.filter(isDropped).map(({ name }) => name);
    const summary = { ...rest, parametric: parametric.filter((own) => !isDropped(own)) };
    const [{ label, edf }] = summary.terms;
    const notes = [
      `${label}: local linear, bandwidth ${figure(this.bandwidth)}, edf ${edf.toFixed(2)}`,
      `standard errors from the sandwich over ${this.subjects} subjects`,
      ...this.lambda.map((lambda) => `selection at λ = ${figure(lambda)} dropped ${dropped.join(", ") || "nothing"}`),
    ];
    const tables = summaryText({ ...summary, terms: [], diagnostics: { ...rest.diagnostics, warnings: [] } });
    const text = `${tables}\n${page(notes, rest.diagnostics.warnings)}`;
    return Object.defineProperty(summary, "toString", { value: () => text }) as Summary;
  }
}

export function openPartiallyLinear(saved: Field): PartiallyLinearFit {
  const record = readRecord(saved.get("record"));
  return new PartiallyLinearFit({ record, model: readPartialModel(saved.get("model"), saved.get("record")) });
}

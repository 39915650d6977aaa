// What is kept of each series: enough to rebuild its fit, and none of its rows.
import type { Basis } from "../../basis/basis.ts";
import { InputError } from "../../data/errors.ts";
import { Status } from "../../engine/job.ts";
import type { Model } from "../../model/model.ts";
import type { FitDiagnostics, FitRecord } from "../record.ts";

export interface SeriesFit {
  record: FitRecord;
  model: Model;
}

/** Series that were fitted together, each in its slot. */
export interface Shelf {
  fit(slot: number): SeriesFit;
  /** Present if every slot is offset + unit · coefficients on this one basis, which makes predictions cheap. */
  common?: {
    basis: Basis;
    /** Present if the basis spans [0, 1], and is stretched over each series's own range. */
    rangeOf?(series: number): [number, number];
    write(slot: number, coefficients: Float64Array): { offset: number; unit: number };
  };
}

/** The back end is the batch's, which is known only at its end. */
export function seriesDiagnostics(droppedRows: number, warnings: string[]): FitDiagnostics {
  return { backend: "cpu", reason: "", converged: true, droppedRows, warnings };
}

export class SeriesResults {
  readonly lambda: Float64Array;
  readonly edf: Float64Array;
  readonly status: Uint8Array;
  readonly shelves: (Shelf | undefined)[];
  readonly slots: Uint32Array;
  /** Why the first few that failed did so. */
  readonly faults = new Map<number, string>();

  constructor(
    count: number,
    readonly penalties: number,
  ) {
    this.lambda = new Float64Array(count * penalties);
    this.edf = new Float64Array(count);
    this.status = new Uint8Array(count);
    this.shelves = Array(count).fill(undefined);
    this.slots = new Uint32Array(count);
  }

  succeed(series: number, shelf: Shelf, slot: number, edf: number): void {
    this.status[series] = Status.fitted;
    this.edf[series] = edf;
    this.shelves[series] = shelf;
    this.slots[series] = slot;
  }

  fail(series: number, status: number): void {
    this.status[series] = status;
    this.edf[series] = Number.NaN;
    this.lambda.fill(Number.NaN, series * this.penalties, (series + 1) * this.penalties);
    this.shelves[series] = undefined;
  }

  noteFault(series: number, message: string): void {
    if (this.faults.size < 1000) this.faults.set(series, message);
  }

  /** Fails a series on an error that its input caused, and throws any other. */
  refuse(series: number, error: unknown, status: number = Status.invalidInput): void {
    if (!(error instanceof InputError)) throw error;
    this.noteFault(series, error.message);
    this.fail(series, status);
  }

  whyFailed(series: number): string {
    const general = ["", "it has too few distinct points", "its input is not valid", "no λ gives a usable fit"];
    return this.faults.get(series) ?? general[this.status[series]];
  }
}

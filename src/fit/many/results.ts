// What is kept of each series: enough to rebuild its fit, and none of its rows.
import type { Basis } from "../../basis/basis.ts";
import { Status } from "../../engine/job.ts";
import type { Model } from "../../model/model.ts";
import type { FitRecord } from "../record.ts";

export interface SeriesFit {
  record: FitRecord;
  model: Model;
}

/** Series that were fitted together, each in its slot. */
export interface Shelf {
  fit(slot: number): SeriesFit;
  /** Present if every slot is offset + unit · coefficients on this one basis, which makes predictions cheap. */
  common?: { basis: Basis; write(slot: number, coefficients: Float64Array): { offset: number; unit: number } };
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

  whyFailed(series: number): string {
    const general = ["", "it has too few distinct points", "its input is not valid", "no λ gives a usable fit"];
    return this.faults.get(series) ?? general[this.status[series]];
  }
}

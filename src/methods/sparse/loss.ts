// What an additive model with ℓ1 penalties needs of its loss.
import type { Run } from "../../engine/run.ts";
import type { Groups } from "../../fit/folds.ts";
import type { BootstrapPlan } from "../../inference/problem.ts";
import { reweighting } from "../../inference/resampling.ts";
import type { SparseDesign } from "./design.ts";
import type { Path, Sample } from "./path.ts";

export interface Estimate {
  /** In the design's coordinates, with exact zeros, and then the subjects' effects. */
  coordinates: Float64Array;
  deviance: number;
  converged: boolean;
}

/** The least-squares problem that stands for the loss near an estimate, for its bands. */
export interface Working {
  /** In the pilot's working coordinates. */
  gram: Float64Array;
  /** σ² of that problem, if it is not the deviance over its degrees of freedom. */
  scale?: number;
  warnings: string[];
}

export interface Resamples {
  plan: BootstrapPlan;
  /** The cluster of each subject. */
  clusters: Groups;
  /** Writes how far a replicate moves the centre of each coordinate's penalty. */
  centres(item: number, out: Float64Array): Float64Array;
  /** Hears the border's coordinates, and how many differences are not 0. */
  receive(item: number, status: number, coordinates: Float64Array, nonZeros: number): void;
}

/** It holds the quadratic penalties at the values that it was made with. */
export interface Loss extends Path {
  /** The degrees of freedom of the subjects' effects, if the rest of the model were known. */
  subjectFreedom: number;
  solve(lambda: number[]): Estimate;
  working(run: Run, estimate: Estimate): Promise<Working>;
  resample(run: Run, lambda: number[], resamples: Resamples): Promise<void>;
}

/** The step that gives each subject its weight in a replicate. */
export function drawSubjects({ group, count }: Groups, plan: BootstrapPlan): ReturnType<typeof reweighting> {
  return reweighting({ weights: new Float64Array(group.length).fill(1), unit: group, units: count }, plan);
}

export function sampleOf({ rows: { data, chosen } }: SparseDesign, tau?: number): Sample {
  const { weights } = data;
  return {
    n: chosen.length,
    logWeights: weights ? chosen.reduce((total, row) => total + Math.log(weights[row]), 0) : 0,
    tau,
  };
}

/** The size of an error at the mean weight. Exact data have a small one too, so that it can serve as a unit. */
export function noiseOf({ pilot: { record }, meanWeight }: SparseDesign): number {
  const variance =
    record.nullDeviance > 0 ? Math.max(record.scale, (1e-12 * record.nullDeviance) / record.n) : meanWeight;
  return Math.sqrt(variance / meanWeight);
}

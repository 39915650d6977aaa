// Chains for a Gaussian model with one penalty. Twin of shaders/spectral-chain.wgsl, which describes the blocks.
import gammaLibrary from "../../shaders/lib/gamma.wgsl";
import priorLibrary from "../../shaders/lib/lambda-prior.wgsl";
import logLibrary from "../../shaders/lib/log.wgsl";
import randomLibrary from "../../shaders/lib/random.wgsl";
import shader from "../../shaders/spectral-chain.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { GAMMA_COUNTERS, logGammaRatio } from "../math/gamma.ts";
import { RandomStream } from "../math/random.ts";
import { logLambdaPrior } from "./lambda-prior.ts";

export const MODE_LENGTH = 5;
export const SETTINGS = ["low", "width", "power", "base", "priorShape", "priorRate", "cauchy", "priorCentre"] as const;

export type MarginalViews = Record<"modes" | "settings", Float64Array>;
type ChainViews = MarginalViews &
  Record<"start" | "end" | "parameters" | "weights" | "edf" | "departures", Float64Array> & { starts: Uint32Array };

/** Each step has a stream of its own, past those that have names. */
const FIRST_STREAM = 16;
const Counter = { cell: 0, position: 1, verdict: 2, scale: 3, coefficients: 3 + GAMMA_COUNTERS } as const;

/** The density of log λ with the coefficients and the scale integrated out. */
export class Marginal {
  /** These three describe the place that `logDensity` was last given. */
  logLambda = 0.5;
  edf = 0.5;
  /** The rate of the gamma distribution of 1/φ, less `base`. */
  rise = 0.5;

  constructor(private readonly views: MarginalViews) {}

  /** `place` counts cells from the low end. */
  logDensity(place: number): number {
    const { modes, settings } = this.views;
    const above = place * settings[1];
    const u = settings[0] + above;
    const t = Math.exp(u);
    const inverse = 1 / t;
    let edf = 0;
    let growth = settings[5];
    let logRatio = 0;
    // One logarithm serves many modes.
    let product = 1;
    for (let at = 0; at < modes.length; at += MODE_LENGTH) {
      const precision = modes[at] + t * modes[at + 1];
      const variance = 1 / precision;
      edf += modes[at] * variance;
      growth += modes[at + 2] * variance;
      if (modes[at + 1] > 0) product *= precision * inverse;
      if (product > 1e100 || product < 1e-100) {
        logRatio += Math.log(product);
        product = 1;
      }
    }
    this.logLambda = u;
    this.edf = edf;
    this.rise = -t * Math.expm1(-above) * growth;
    const misfit = settings[2] > 0 ? settings[2] * Math.log1p(this.rise / settings[3]) : this.rise;
    const prior = logLambdaPrior(settings[4], 0, settings[6], settings[7], u, 0);
    return prior - misfit - (logRatio + Math.log(product)) / 2;
  }
}

function cellOf(starts: Uint32Array, bits: number): number {
  let cell = 0;
  for (let half = starts.length >> 1; half > 0; half >>= 1) if (bits >= starts[cell + half]) cell += half;
  return cell;
}

function drawCoefficients(views: ChainViews, random: RandomStream, draw: number, count: number): void {
  const { modes, parameters, departures } = views;
  const t = Math.exp(parameters[2 * draw]);
  const scale = Math.exp(parameters[2 * draw + 1]);
  for (let i = 0, at = 0; i < count; i++, at += MODE_LENGTH) {
    const variance = 1 / (modes[at] + t * modes[at + 1]);
    const noise = Math.sqrt(scale * variance) * random.normal(Counter.coefficients + i);
    departures[draw * count + i] = (modes[at + 3] - t * modes[at + 4]) * variance + noise;
  }
}

export const spectralChain: Kernel<ChainViews, Record<"count" | "cells" | "taken" | "draws" | "thin", number>> = {
  name: "spectral-chain",
  shader: [logLibrary, randomLibrary, gammaLibrary, priorLibrary, shader].join("\n"),
  passes: ({ draws }) => [
    { entry: "walk", lanes: 1 },
    { entry: "complete", lanes: draws },
  ],
  twin(views, { count, taken, draws, thin }, seed) {
    const { settings, starts, start, end, parameters, weights, edf } = views;
    const [, , power, base] = settings;
    const marginal = new Marginal(views);
    const random = new RandomStream();
    const weigh = (cell: number, position: number): number =>
      marginal.logDensity(cell + position) - Math.log(starts[cell + 1] - starts[cell]);
    return (item) => {
      end.set(start);
      end[2] = 0;
      let weight = weigh(end[0], end[1]);
      let { logLambda, rise, edf: freedom } = marginal;
      for (let draw = 0, step = taken; draw < draws; draw++) {
        for (const last = step + thin; step < last; step++) {
          random.select(seed, item, FIRST_STREAM + step);
          const cell = cellOf(starts, random.bits(Counter.cell) >>> 0);
          const position = random.uniform(Counter.position);
          const proposed = weigh(cell, position);
          if (!(Math.log(random.uniform(Counter.verdict)) < proposed - weight)) continue;
          weight = proposed;
          ({ logLambda, rise, edf: freedom } = marginal);
          end[0] = cell;
          end[1] = position;
          end[2]++;
        }
        parameters[2 * draw] = logLambda;
        parameters[2 * draw + 1] =
          power > 0 ? Math.log((base + rise) / power) - logGammaRatio(random, Counter.scale, power) : 0;
        weights[draw] = weight;
        edf[draw] = freedom;
        drawCoefficients(views, random, draw, count);
      }
      return Status.fitted;
    };
  },
};

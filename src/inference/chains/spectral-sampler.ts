// The sampler of a Gaussian model with one penalty and no eliminated levels. A step costs O(k), and its draws are
// nearly independent, since log λ is proposed from a histogram of its own marginal posterior.
import { type Block, input, output, shared, step } from "../../engine/job.ts";
import { MODE_LENGTH, spectralChain } from "../../kernels/spectral-chain.ts";
import worker from "../../kernels/spectral-chain.worker.ts";
import { addAt } from "../../math/runs.ts";
import { diagonalize } from "./diagonal-form.ts";
import { CELLS, cellStarts, type MarginalTable, marginalTable } from "./marginal-table.ts";
import type { SamplerFactory } from "./sampler.ts";

type Draws = Record<"parameters" | "weights" | "edf" | "departures", Block>;

/** Chains start wherever the log density is within this of its peak: four standard deviations of a normal. */
const START_DEPTH = 8;

/** Each chain's cell, and its position there. */
function spreadStarts({ heights }: MarginalTable, chains: number): Float64Array {
  const cells = Array.from({ length: CELLS }, (_, cell) => cell).filter(
    (cell) => Math.max(heights[cell], heights[cell + 1]) > -START_DEPTH,
  );
  const states = new Float64Array(2 * chains).fill(0.5);
  for (let chain = 0; chain < chains; chain++)
    states[2 * chain] = cells[Math.floor((((chain + 1) * 0.618034) % 1) * cells.length)];
  return states;
}

/**
 * Rounding now and then turns a verdict, on a move or inside a gamma variate. The two chains then part, but meet again
 * at the next move that both accept. So a few draws may differ in λ or φ, and the rest must agree in everything.
 */
function compareDraws(blocks: Draws, onGpu: (block: Block) => Float64Array, modes: Float64Array): number {
  const count = modes.length / MODE_LENGTH;
  const draws = blocks.edf.view.length;
  const gap = (block: Block, at: number): number => Math.abs(onGpu(block)[at] - block.view[at]);
  const { parameters, weights, edf, departures } = blocks;
  let parted = 0;
  let worst = 0;
  for (let draw = 0; draw < draws; draw++) {
    if (!(gap(parameters, 2 * draw) < 1e-4 && gap(parameters, 2 * draw + 1) < 1e-4)) {
      parted++;
      continue;
    }
    // An error in a weight is a relative error in the density that is sampled.
    worst = Math.max(worst, gap(weights, draw) / (5e-3 + 5e-5 * count), gap(edf, draw) / (1e-3 * (1 + edf.view[draw])));
    const t = Math.exp(parameters.view[2 * draw]);
    const scale = Math.exp(parameters.view[2 * draw + 1]);
    for (let i = 0, at = draw * count; i < count; i++, at++) {
      const sd = Math.sqrt(scale / (modes[MODE_LENGTH * i] + t * modes[MODE_LENGTH * i + 1]));
      worst = Math.max(worst, gap(departures, at) / (1e-3 * (sd + Math.abs(departures.view[at]))));
    }
  }
  return Math.max(worst, parted / (Math.min(4, draws / 2) + draws / 100));
}

export const spectralSampler: SamplerFactory = (target, chains, seed) => {
  const form = diagonalize(target);
  const table = marginalTable(target, form);
  const count = form.modes.length;
  const constants = { modes: shared(table.modes), settings: shared(table.settings), starts: shared(cellStarts(table)) };
  const [{ low, high }] = target.lambdaPriors;
  const moves = high > low ? ["lambda"] : [];
  const logScale = Math.log(target.scale);
  const cost = 200 + 35 * count;
  let states = spreadStarts(table, chains);

  return {
    moves,
    extras: [],
    cost,
    warmup: 10,
    tune() {},

    toWorking(departure, out) {
      out.fill(0);
      for (let i = 0; i < count; i++) addAt(out, 0, departure[i] * table.units[i], form.modes[i].vector, 0, count);
    },

    async advance(run, { from, draws, thin }, receive) {
      if (draws === 0) return;
      const start = input(2);
      const end = output(3);
      const kept: Draws = {
        parameters: output(2 * draws),
        weights: output(draws),
        edf: output(draws),
        departures: output(draws * count),
      };
      const shape = { count, cells: CELLS, taken: from, draws, thin };
      const parameters = new Float64Array(2 * draws);
      const accepted = new Float64Array(moves.length);
      // A chain may be loaded again after it was stored.
      const next = new Float64Array(states.length);
      await run.execute({
        items: chains,
        steps: [step(spectralChain, { ...constants, start, end, ...kept }, shape)],
        cost: draws * cost * (1 + (thin - 1) / 4),
        seed,
        worker,
        load(chain) {
          start.view.set(states.subarray(2 * chain, 2 * chain + 2));
          return 0;
        },
        store(chain) {
          next.set(end.view.subarray(0, 2), 2 * chain);
          accepted.fill(end.view[2] / (draws * thin));
          for (let at = 0; at < parameters.length; at += 2) {
            parameters[at] = table.centre + kept.parameters.view[at];
            parameters[at + 1] = logScale + kept.parameters.view[at + 1];
          }
          receive(chain, { parameters, departures: kept.departures.view, edf: kept.edf.view, accepted });
        },
        compare: (onGpu) => compareDraws(kept, onGpu, table.modes),
      });
      states = next;
    },
  };
};

// The check loss with ℓ1 penalties. It is no quadratic form of a few sums, so each fit is an interior-point solve on the
// host, with a row for each observation and each difference. Every step eliminates the subjects one by one.
import { Status } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { projectGram } from "../../fit/additive/irls.ts";
import { Rows } from "../../fit/additive/rows.ts";
import type { Groups } from "../../fit/folds.ts";
import { twinOf } from "../../inference/loop-bootstrap.ts";
import { BLOCK_ROWS, type DataBlock, inBlocks } from "../../kernels/row-pass.ts";
import { addColumnSums, addCrossProducts, addPredictor, closeCrossProducts } from "../../kernels/row-products.ts";
import { ArrowFactor, arrowLength, arrowSize, diagonalAt } from "../../math/arrow.ts";
import { interiorPoint, type KinkedDesign } from "../../math/interior-point.ts";
import { clamp } from "../../math/minimize.ts";
import { concatenate, extent, gather, sum } from "../../math/vector.ts";
import type { ModelTerm } from "../../model/additive/layout.ts";
import { type SparseDesign, type SparseTerm, sparseBasisOf } from "./design.ts";
import { drawSubjects, type Estimate, type Loss, noiseOf, type Resamples, sampleOf, type Working } from "./loss.ts";
import { checkLossOf, ON_HOST, overFolds, type Sample, type Solved, ZERO } from "./path.ts";
import { type QuantileWeights, quantileWeights } from "./quantile-weights.ts";

/** A subject that is left out keeps this weight. It then moves nothing but its own effects, which are fitted to it. */
const LEFT_OUT = 1e-7;
const JITTER = 1e-14;

function weightsAbout(design: SparseDesign, tau: number, raw: Float64Array): QuantileWeights {
  const { data, chosen, layout } = design.rows;
  const x = gather(data.frame[(layout.terms.find(sparseBasisOf) as ModelTerm).part.variables[0]], chosen);
  const residuals = design.rows.predictor(raw).map((eta, i) => data.y[chosen[i]] - eta);
  const weights = Float64Array.from(chosen, (row) => (data.weights?.[row] ?? 1) / design.meanWeight);
  return quantileWeights(x, residuals, weights, tau, noiseOf(design), raw.length);
}

/** What turns the λ of a quadratic penalty under least squares into the one that means the same beside the check loss. */
export function quantileExchange(design: SparseDesign, tau: number): number {
  return weightsAbout(design, tau, design.pilot.model.coefficients).dispersion / noiseOf(design) ** 2;
}

export class CheckLoss implements Loss {
  readonly sample: Sample;
  readonly density = 1;
  readonly subjectFreedom: number;
  private readonly all: DataBlock;
  private readonly blocks: DataBlock[];
  private readonly noise: number;
  private readonly start: Float64Array;
  /** X'WX on raw coefficients, and for each coordinate a cost that its rows could never outweigh. */
  private readonly rawGram: Float64Array;
  private readonly mostCosts: Float64Array;
  private readonly otherFreedom: number;

  /** `stiffness` is from `SparseDesign.stiffness`, in the units of the check loss. */
  constructor(
    private readonly design: SparseDesign,
    private readonly tau: number,
    private readonly stiffness: Float64Array,
  ) {
    const { pilot, toRaw, meanWeight, size } = design;
    this.sample = sampleOf(design, tau);
    this.noise = noiseOf(design);
    this.all = design.rows.all();
    this.blocks = inBlocks(this.all);
    const { border } = pilot.setup.space.shape;
    this.start = concatenate([design.start, pilot.model.parts.beta.subarray(border)]).map(
      (value) => value / this.noise,
    );
    this.rawGram = this.gramOf(this.all.weights.map((weight) => weight / meanWeight));
    const gram = toRaw.projectMatrix(this.rawGram);
    this.mostCosts = new Float64Array(size).map(
      (_, i) => Math.sqrt(this.sample.n * gram[diagonalAt(toRaw.working, i)]) || 1,
    );
    const freedoms = pilot.model.solver.freedoms();
    this.subjectFreedom = sum(freedoms.subarray(border));
    this.otherFreedom = this.subjectFreedom + sum(gather(freedoms, design.free));
  }

  private gramOf(weights: Float64Array): Float64Array {
    const { raw } = this.design.toRaw;
    const gram = new Float64Array(arrowLength(raw));
    for (const [b, block] of this.blocks.entries())
      addCrossProducts(block, block.count, weights.subarray(b * BLOCK_ROWS), gram);
    closeCrossProducts(raw, gram, new Float64Array(0));
    return gram;
  }

  private predict(coordinates: Float64Array, out: Float64Array): Float64Array {
    const raw = this.design.toRaw.expand(coordinates);
    out.fill(0);
    for (const [b, block] of this.blocks.entries()) addPredictor(block, block.count, raw, out.subarray(b * BLOCK_ROWS));
    return out;
  }

  /** The observations, and then one row for each difference. `diagonal` is the quadratic penalty. */
  private kinkedDesign(diagonal: Float64Array): KinkedDesign {
    const { toRaw, size } = this.design;
    const free = this.design.free.length;
    const { n } = this.sample;
    const factor = new ArrowFactor(toRaw.working);
    const byRoot = (v: Float64Array): Float64Array => v.map((value, a) => value * Math.sqrt(diagonal[a]));
    return {
      penalty: { multiply: byRoot, sum: byRoot },
      multiply: (beta, out = new Float64Array(n + size - free)) => {
        this.predict(beta, out).set(beta.subarray(free, size), n);
        return out;
      },
      sum: (v) => {
        const raw = new Float64Array(arrowSize(toRaw.raw));
        for (const [b, block] of this.blocks.entries())
          addColumnSums(block, block.count, v.subarray(b * BLOCK_ROWS), raw);
        return toRaw.project(raw).map((value, a) => (a >= free && a < size ? value + v[n + a - free] : value));
      },
      factorize: (weights) => {
        const gram = toRaw.projectMatrix(this.gramOf(weights));
        // Near the end the weights span many decades, and rounding may make the matrix indefinite.
        for (let jitter = JITTER; jitter < 1e-7; jitter *= 100) {
          const added = diagonal.map(
            (value, a) =>
              value + jitter * gram[diagonalAt(factor.shape, a)] + (a >= free && a < size ? weights[n + a - free] : 0),
          );
          if (factor.factorize(gram, added, 0)) return (v) => factor.solve(v);
        }
        return undefined;
      },
    };
  }

  /** `counts` has a weight for each subject. `losses` are the rows' own, whatever their subject counts for. */
  private minimize(
    lambda: number[],
    counts?: Float64Array,
    centres?: Float64Array,
  ): Estimate & Record<"losses" | "slopes", Float64Array> {
    const { design, all, noise, tau } = this;
    const { size, subjects, levels, meanWeight } = design;
    const [free, { block }, { n }] = [design.free.length, design.toRaw.raw, this.sample];
    const [response, above, below] = [0, 1, 2].map(() => new Float64Array(n + size - free));
    const diagonal = this.start.map(
      (_, a) => (this.stiffness[a < size ? a : size + ((a - size) % block)] * noise) / meanWeight,
    );
    for (let subject = 0; subject < subjects.count; subject++) {
      const times = Math.max(counts?.[subject] ?? 1, LEFT_OUT);
      for (let b = 0; b < block; b++) diagonal[size + levels[subject] * block + b] *= times;
      for (let i = subjects.starts[subject]; i < subjects.starts[subject + 1]; i++) {
        response[i] = (all.response[i] - all.offset[i]) / noise;
        above[i] = (times * tau * all.weights[i]) / meanWeight;
        below[i] = (above[i] * (1 - tau)) / tau;
      }
    }
    const costs = design.costs(lambda);
    for (let a = free, i = n; a < size; a++, i++) {
      response[i] = (centres?.[a] ?? 0) / noise;
      above[i] = below[i] = clamp(costs[a] / meanWeight, 1e-10 * this.mostCosts[a], this.mostCosts[a]);
    }
    const { coefficients, slopes, converged } = interiorPoint(
      { response, above, below },
      this.kinkedDesign(diagonal),
      this.start,
    );
    const losses = this.predict(coefficients, new Float64Array(n)).map(
      (eta, i) => noise * all.weights[i] * checkLossOf(tau, response[i] - eta),
    );
    const coordinates = coefficients.map((value, a) =>
      a >= free && a < size && Math.abs(value - response[n + a - free]) < ZERO ? (centres?.[a] ?? 0) : noise * value,
    );
    return { coordinates, deviance: sum(losses), converged, losses, slopes: slopes.subarray(n) };
  }

  private nonZeros({ coordinates }: Estimate, centres?: Float64Array): number {
    const { size, free } = this.design;
    return coordinates.subarray(0, size).filter((value, a) => a >= free.length && value !== (centres?.[a] ?? 0)).length;
  }

  solve(lambda: number[]): Estimate {
    return this.minimize(lambda);
  }

  range(penalty: number, lambda: number[]): [number, number] {
    const { terms, free, rows, meanWeight, toRaw } = this.design;
    const { term, first, count } = terms.find((own) => own.penalty === penalty) as SparseTerm;
    const slopes = this.minimize(lambda.with(penalty, Infinity))
      .slopes.subarray(first - free.length)
      .subarray(0, count);
    const own = rows.layout.terms[term];
    const squares = new Float64Array(own.size).map((_, j) => this.rawGram[diagonalAt(toRaw.raw, own.first + j)]);
    const ofNoise = Math.sqrt((this.tau * (1 - this.tau) * sum(squares)) / own.size) || 1;
    const high = 1.01 * Math.max(extent(slopes.map(Math.abs))[1], ofNoise);
    return [0.03 * ofNoise * meanWeight, high * meanWeight];
  }

  solveAll(run: Run, lambdas: number[][], receive: (item: number, solved?: Solved) => void): Promise<void> {
    run.reason = ON_HOST;
    return run.loop(lambdas.length, (item) => {
      const estimate = this.minimize(lambdas[item]);
      const { deviance, coordinates, converged } = estimate;
      const edf = this.otherFreedom + this.nonZeros(estimate);
      receive(
        item,
        converged ? { deviance, edf, coefficients: () => this.design.toRaw.expand(coordinates) } : undefined,
      );
    });
  }

  async heldOut(run: Run, lambdas: number[][], { group, count }: Groups): Promise<Float64Array> {
    const { starts } = this.design.subjects;
    const totals = new Float64Array(count * lambdas.length);
    run.reason = ON_HOST;
    await run.loop(totals.length, (item) => {
      const counts = Float64Array.from(group, (fold) => +(fold !== Math.floor(item / lambdas.length)));
      const { losses, converged } = this.minimize(lambdas[item % lambdas.length], counts);
      const held = counts.map((times, i) => (times === 0 ? sum(losses.subarray(starts[i], starts[i + 1])) : 0));
      totals[item] = converged ? sum(held) : Number.NaN;
    });
    return overFolds(totals, lambdas.length);
  }

  async working(run: Run, { coordinates }: Estimate): Promise<Working> {
    const { rows, toRaw, pilot } = this.design;
    const raw = toRaw.expand(coordinates);
    const { precisions, warnings } = weightsAbout(this.design, this.tau, raw);
    const weights = new Float64Array(rows.data.y.length);
    rows.chosen.forEach((row, i) => {
      weights[row] = this.all.weights[i] * precisions[i] * this.noise ** 2;
    });
    const gram = await new Rows({ ...rows.data, weights }, rows.layout, rows.family, rows.chosen).gram(
      run,
      raw,
      "fisher",
    );
    return {
      gram: projectGram(pilot.setup.space.transform, gram),
      scale: this.noise ** 2 * this.design.meanWeight,
      warnings,
    };
  }

  resample(run: Run, lambda: number[], { plan, clusters, centres, receive }: Resamples): Promise<void> {
    const { size } = this.design;
    const drawn = drawSubjects(clusters, plan);
    const draw = twinOf(drawn.step, plan.seed);
    const moved = new Float64Array(size);
    run.reason = ON_HOST;
    return run.loop(plan.replicates, (item) => {
      draw(item);
      const estimate = this.minimize(lambda, drawn.weights.view, centres(item, moved));
      receive(
        item,
        estimate.converged ? Status.fitted : Status.noSolution,
        estimate.coordinates.subarray(0, size),
        this.nonZeros(estimate, moved),
      );
    });
  }
}

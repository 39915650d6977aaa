// The partial likelihood with its score and information, on raw coefficients. The information is a sum of covariances
// over the risk sets. Their second moments add up to X'EX, with E each row's expected events, which is sparse; only
// the means' outer products are dense.
import type { Run } from "../../engine/run.ts";
import { gramLength } from "../../kernels/row-pass.ts";
import { addColumnSums, addCrossProducts, closeCrossProducts } from "../../kernels/row-products.ts";
import { addAt } from "../../math/runs.ts";
import { OuterProducts } from "./outer-products.ts";
import { addAtTime, addBasis, type RiskDesign } from "./risk-design.ts";
import { type Crowd, RiskWalk } from "./risk-walk.ts";
import { TieShares } from "./tie-shares.ts";

export interface PartialLikelihood {
  /** As `RowPass` lays it out. Its deviance is twice the way from the log partial likelihood up to `saturatedLogLik`. */
  gram: Float64Array;
  /** At each place, its weight times its cumulative hazard. */
  expected: Float64Array;
  /** The diagonal of the information before the means were taken out, which is the scale of its rounding. */
  uncentred: Float64Array;
}

/** Gives a crowd its share of the hazard, and adds that times Σ r·zⱼ·(x, z) to each of `crossed`. */
function expose({ pools }: Crowd, hazard: number, crossed: Float64Array[]): void {
  for (const pool of pools) {
    const amount = hazard * pool.factor;
    pool.hazard += amount;
    for (let j = 0; j < crossed.length; j++) pool.addSums(amount * pool.z[j], crossed[j]);
  }
}

/** Writes the curves' rows of the second moments in full, and clears `crossed`. */
function addCurveMoments(design: RiskDesign, f: number, crossed: Float64Array[], gram: Float64Array): void {
  for (let j = 0; j < crossed.length; j++) {
    const { width, columns, values } = design.curves[j].basis;
    for (let at = f * width; at < (f + 1) * width; at++)
      addAtTime(design, f, values[at], crossed[j], gram, columns[at] * (design.size + 1));
    crossed[j].fill(0);
  }
}

/** Fills in the fixed columns' rows of the upper triangle, and their score. */
function addFixedMoments(design: RiskDesign, expected: Float64Array, gram: Float64Array, score: Float64Array): void {
  const { fixed, fixedColumns, size } = design;
  const own = new Float64Array(gramLength(fixed.shape));
  const sums = new Float64Array(fixedColumns.length);
  addCrossProducts(fixed, fixed.count, expected, own);
  const residuals = expected.map((events, i) => fixed.weights[i] * fixed.response[i] - events);
  addColumnSums(fixed, fixed.count, residuals, sums);
  fixedColumns.forEach((row, c) => {
    score[row] = sums[c];
    for (let later = row + 1; later < size; later++) gram[row * (size + 1) + later] = gram[later * (size + 1) + row];
    for (let l = c; l < sums.length; l++) gram[row * (size + 1) + fixedColumns[l]] = own[c * (sums.length + 1) + l];
  });
}

export async function partialLikelihood(run: Run, design: RiskDesign, raw: Float64Array): Promise<PartialLikelihood> {
  const { size, fixed, fixedColumns, curves, sets } = design;
  const shape = { border: size, levels: 0, block: 0 };
  const gram = new Float64Array(gramLength(shape));
  const score = new Float64Array(size);
  const means = new OuterProducts(size);
  const shares = new TieShares();
  const walk = new RiskWalk(design, raw);
  const { atRisk, tied, effects, eta } = walk;
  const { first, second } = shares;
  const crossed = curves.map(() => new Float64Array(atRisk.sums.length));
  let misfit = 0;

  const expected = await walk.walk(run, (f) => {
    shares.read(design, walk, f);
    misfit += shares.logMass - shares.weight * Math.log(shares.weight);
    for (let place = sets.joins[f + 1] - sets.failures[f]; place < sets.joins[f + 1]; place++) {
      let own = eta[place] - walk.logScale;
      for (let j = 0; j < curves.length; j++) {
        own += effects[j] * curves[j].covariate[place];
        addBasis(curves[j], f, fixed.weights[place] * curves[j].covariate[place], score);
      }
      misfit -= fixed.weights[place] * own;
    }
    for (let j = 0, c = fixedColumns.length; j < curves.length; j++, c++)
      addBasis(curves[j], f, first[1] * tied.sums[c] - first[0] * atRisk.sums[c], score);
    expose(atRisk, first[0], crossed);
    expose(tied, -first[1], crossed);
    addCurveMoments(design, f, crossed, gram);

    // However many fail together, their steps' means lie in a plane, so two outer products do for all.
    const root = Math.sqrt(second[0]);
    const start = means.next();
    addAtTime(design, f, root, atRisk.sums, means.vectors, start);
    if (tied.pools.length === 0) return;
    addAtTime(design, f, -second[1] / root, tied.sums, means.vectors, start);
    const rest = Math.sqrt(Math.max(0, second[2] - (second[1] / root) ** 2));
    addAtTime(design, f, rest, tied.sums, means.vectors, means.next());
  });

  means.flush();
  addFixedMoments(design, expected, gram, score);
  const uncentred = score.map((_, j) => gram[j * (size + 2)]);
  addAt(gram, 0, -1, means.total, 0, means.total.length);
  closeCrossProducts(shape, gram, score);
  gram.set([2 * misfit, fixed.count], gram.length - 2);
  return { gram, expected, uncentred };
}

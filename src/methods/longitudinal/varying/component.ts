// Componentwise smoothing splines (Chiang, Rice and Wu 2001). With E the mean of xx' over subjects, entry r of E⁻¹x·y
// has mean βᵣ(t), so each coefficient is a smooth of its own pseudo-response.
import { InputError } from "../../../data/errors.ts";
import type { Run } from "../../../engine/run.ts";
import type { ArrowFactor } from "../../../math/arrow.ts";
import { addAt, dotAt } from "../../../math/runs.ts";
import { concatenate, dot, sum } from "../../../math/vector.ts";
import { rowWriter, type SubjectDesign, subjectCount } from "../sums/design.ts";
import { compress, type Root } from "../sums/sandwich.ts";
import { gramMaker } from "../sums/sums-kernel.ts";
import { anchorSystem, denseFactor } from "../sums/system.ts";
import { type Components, resampleComponents, validateComponents } from "./component-jobs.ts";
import { freedomsOf, PseudoResponses } from "./component-kernel.ts";
import type { Sample } from "./data.ts";
import { type Estimate, lowest, TIE, type Tuning } from "./estimate.ts";
import { roughnessOf, termWith } from "./roughness.ts";
import { settingOf, undetermined } from "./setting.ts";

/** Every distinct time is a knot if there are no more than this, and otherwise there are so many functions. */
const MOST_KNOTS = 64;
const THINNED_K = 32;
const STEPS_A_DECADE = 2;

function componentsOf(design: SubjectDesign, noise: number): Components {
  const { curves, starts, values, response } = design;
  const covariates = new Float64Array(subjectCount(design) * curves).map((_, at) => {
    const first = starts[Math.floor(at / curves)] * curves;
    return values[first + (at % curves)] / values[first];
  });
  const own = new Float64Array(response.length * (curves + 1));
  for (let row = 0; row < response.length; row++) {
    const root = values[row * curves];
    own[row * (curves + 1)] = root;
    addAt(own, row * (curves + 1) + 1, response[row] / root, values, row * curves, curves);
  }
  const products = { ...design, curves: 1, constants: curves, values: own };
  return { design, products, covariates, gram: gramMaker(products)(), noise };
}

/** From the derivative of the estimate in each subject's weight, which moves E too. */
function sandwichRoot(
  run: Run,
  { design, products, covariates }: Components,
  { moments, sides }: PseudoResponses,
  factors: ArrowFactor[],
  coefficients: Float64Array,
): Promise<Root> {
  const { k, curves, starts, response } = design;
  const subjects = subjectCount(design);
  const rowAt = rowWriter(products);
  const influence = new Float64Array(curves * k);
  const mixed = new Float64Array(k);
  return compress(run, subjects, influence.length, (subject) => {
    const x = covariates.subarray(subject * curves, (subject + 1) * curves);
    const unmixed = moments.solve(x.slice());
    mixed.fill(0);
    for (let a = 0; a < curves; a++) addAt(mixed, 0, x[a], sides, a * k, k);
    for (let j = 0; j < influence.length; j++)
      influence[j] = (sides[j] - unmixed[Math.floor(j / k)] * mixed[j % k]) / subjects;
    for (let row = starts[subject]; row < starts[subject + 1]; row++) {
      const basis = rowAt(row);
      for (let a = 0; a < curves; a++)
        addAt(influence, a * k, unmixed[a] * response[row] - dotAt(basis, 0, coefficients, a * k, k), basis, 0, k);
    }
    for (let a = 0; a < curves; a++) factors[a].solve(influence.subarray(a * k, (a + 1) * k));
    return influence;
  });
}

/** The best common set, and then each curve in turn until none moves. */
function descend(score: (chosen: number[]) => number, sets: number[], curves: number, margin: number): number[] {
  const common = (set: number): number[] => Array(curves).fill(set);
  const chosen = common(
    lowest(
      sets.map((set) => score(common(set))),
      margin,
    ),
  );
  for (let round = 0; round < 10; round++) {
    for (let curve = 0; curve < curves; curve++)
      chosen[curve] = lowest(
        sets.map((set) => score(chosen.map((own, c) => (c === curve ? set : own)))),
        margin,
      );
  }
  return chosen;
}

export async function fitComponents(run: Run, sample: Sample, { lambda: given, folds }: Tuning): Promise<Estimate> {
  const setting = settingOf(sample, termWith(sample, THINNED_K, MOST_KNOTS));
  const { design, edges } = setting;
  const { k, curves } = design;
  const { low, high, lambdaAt, ridgeAt } = roughnessOf(setting);
  // The joint fit names a covariate that the others span, and its errors are smaller than any pseudo-response's.
  const joint = anchorSystem(
    design,
    { edges, gains: new Float64Array(0) },
    ridgeAt(given.map((_, c) => lambdaAt(low + 2, c))),
  );
  if (typeof joint === "number") throw undetermined(setting, joint);
  const components = componentsOf(design, joint.noise);
  const count = given.includes(null) ? STEPS_A_DECADE * (high - low - 2) + 1 : 1;
  const grid = Array.from({ length: count }, (_, i) =>
    given.map((own, c) => own ?? lambdaAt(high - i / STEPS_A_DECADE, c)),
  );
  const score = await run.part(0.8, () => validateComponents(run, components, grid.map(ridgeAt), folds));
  const chosen = descend(score, [...grid.keys()], curves, TIE * joint.noise);
  const lambda = chosen.map((set, curve) => grid[set][curve]);

  const ridge = ridgeAt(lambda);
  const ofCurve = (v: Float64Array, curve: number): Float64Array => v.subarray(curve * k, (curve + 1) * k);
  const pseudo = new PseudoResponses(design);
  const factors = lambda.map(() => denseFactor(k));
  const isDetermined =
    pseudo.update({ ...components, drawn: new Float64Array(subjectCount(design)).fill(1) }) &&
    factors.every((factor, curve) => pseudo.factorize(factor, ofCurve(ridge, curve)));
  if (!isDetermined)
    throw new InputError("the coefficients are not determined at this λ; use a larger λ or a smaller k");
  const coefficients = concatenate(factors.map((factor, curve) => factor.solve(ofCurve(pseudo.sides, curve).slice())));
  const freedoms = concatenate(factors.map((factor, curve) => freedomsOf(factor, ofCurve(ridge, curve))));
  const root = await sandwichRoot(run, components, pseudo, factors, coefficients);
  const dispersions = factors.map((factor, curve) => {
    const scores = root.map((v) => factor.multiply(ofCurve(v, curve)));
    return sum(scores.map((own) => dot(own, own))) / sum(ofCurve(freedoms, curve));
  });
  const spread = ridge.map((own, j) => Math.sqrt(own * dispersions[Math.floor(j / k)]));
  const biasRoot = Array.from(spread, (own, j) => {
    const v = new Float64Array(spread.length).fill(own, j, j + 1);
    factors[Math.floor(j / k)].solve(ofCurve(v, Math.floor(j / k)));
    return v;
  });
  return {
    ...{ setting, lambda, coefficients, freedoms, root, biasRoot },
    cv: score(chosen),
    atBoundary: chosen.map((set, curve) => given[curve] === null && (set === 0 || set === count - 1)),
    converged: true,
    bootstrap(later, plan, reported) {
      const departureOf = (solved: Float64Array) =>
        reported.departureOf(solved.map((value, j) => value - coefficients[j]));
      return resampleComponents(later, components, ridge, spread, plan, { ...reported, departureOf });
    },
  };
}

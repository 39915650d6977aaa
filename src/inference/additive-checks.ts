// What the checks and tests of an additive model read from its rows.
import { alignWithInput } from "../data/observations.ts";
import type { AdditiveFit } from "../fit/additive/additive-fit.ts";
import { termOfCoefficient } from "../fit/additive/record.ts";
import { patternsOf, workingRows } from "../fit/additive/residuals.ts";
import type { Rows } from "../fit/additive/rows.ts";
import { PenalizedSolver } from "../kernels/penalized-solver.ts";
import { writeQuadraticForms } from "../kernels/row-products.ts";
import { symmetricEigen } from "../math/eigen.ts";
import type { Checks, TermSpectrum } from "./problem.ts";

/** A random effect with more levels is all but orthogonal to the other terms, so the diagonal stands for its spectrum. */
const MOST_DENSE_LEVELS = 300;

/** The eigenvalues of S^½(H + S)⁻¹S^½ on the term's coefficients are 1/(1 + μ). The other terms keep their λ. */
export function spectrumOf({ model, setup, instance, record }: AdditiveFit, term: number): TermSpectrum {
  const { space, gram, logLambda, layout } = model.parts;
  const penalty = space.owners.indexOf(term);
  const { middle } = setup.ranges[penalty];
  const solver = new PenalizedSolver(space).setLambda(logLambda);
  const own = [...solver.stiffness.keys()].filter(
    (a) => solver.stiffness[a] > 0 && termOfCoefficient(space, a) === term,
  );
  const isDense = own.length <= MOST_DENSE_LEVELS || layout.terms[term].part.smooth !== undefined;
  const tested = isDense ? middle : middle + Math.log(1e3);
  solver.setLambda(logLambda.map((value, j) => (j === penalty ? tested : value))).factorize(gram);
  const df = record.n - instance.judge.likelihood.free;
  const spectrum = (shrinkages: number[]): TermSpectrum => ({
    eigenvalues: shrinkages.filter((h) => h < 1 - 1e-11).map((h) => (1 - h) / Math.max(h, 1e-15)),
    df,
  });
  if (!isDense) {
    const freedoms = solver.freedoms();
    return spectrum(own.map((a) => 1 - freedoms[a]));
  }
  const roots = solver.stiffness.map(Math.sqrt);
  const matrix = new Float64Array(own.length ** 2);
  const column = new Float64Array(roots.length);
  own.forEach((a, i) => {
    solver.factor.solve(column.fill(0).fill(roots[a], a, a + 1));
    matrix.set(
      own.map((b) => roots[b] * column[b]),
      i * own.length,
    );
  });
  return spectrum(Array.from(symmetricEigen(matrix, own.length, new Float64Array(0))));
}

export function additiveChecks(fit: AdditiveFit): Checks {
  const { model, setup, record } = fit;
  const rows = fit.instance.rows as Rows;
  const { data, layout, chosen } = rows;
  const termNumber = (label: string): number => layout.terms.findIndex((term) => term.label === label);
  /** From a value for each row that counts. A row of weight 0 gets 0. */
  const aligned = (valueAt: (i: number, row: number) => number): Float64Array => {
    const values = data.y.map((_, row) => (data.absent?.[row] ? Number.NaN : 0));
    chosen.forEach((row, i) => {
      values[row] = valueAt(i, row);
    });
    return alignWithInput(data, values);
  };
  return {
    givenLambda: setup.choice.lambda,
    observed: () => ({ y: aligned((_, row) => data.y[row]), weights: aligned((_, row) => data.weights?.[row] ?? 1) }),
    leverage() {
      const inverse = setup.space.transform.expandMatrix(model.solver.inverted());
      const forms = new Float64Array(chosen.length);
      rows.eachNow((block, first) => writeQuadraticForms(block, block.count, inverse, forms.subarray(first)));
      const { weights, scores } = workingRows(rows, model.coefficients);
      return {
        leverage: aligned((i) => weights[i] * forms[i]),
        pearson: aligned((i) => (weights[i] > 0 ? scores[i] / Math.sqrt(weights[i]) : 0)),
      };
    },
    residualPattern(label) {
      const working = { rows, ...workingRows(rows, model.coefficients) };
      return Math.max(...patternsOf(working, layout.terms[termNumber(label)], record.scale));
    },
    spectrum: (label) => spectrumOf(fit, termNumber(label)),
  };
}

// Each smooth as its test sees it, whichever kind of model holds it. None of this needs the rows.
import { PenalizedSolver } from "../kernels/penalized-solver.ts";
import { rootOf } from "../kernels/system.ts";
import { ArrowFactor, rowStart } from "../math/arrow.ts";
import { type Band, multiply, multiplyTransposed } from "../math/band.ts";
import { addAt } from "../math/runs.ts";
import { dot, gather } from "../math/vector.ts";
import { AdditiveModel } from "../model/additive/additive-model.ts";
import { type CurveModel, labelOf } from "../model/curve-model.ts";
import type { Model } from "../model/model.ts";
import { mergerFor, penaltiesOf } from "../model/penalties.ts";

export interface SmoothForm {
  label: string;
  coefficients: Float64Array;
  /** R, with R'R = X'WX for the smooth's columns. */
  root: Band;
  /** Vv, for the posterior covariance V of its coefficients. It may overwrite v. */
  covary(v: Float64Array): Float64Array;
  /** Its share of tr(2F − F²), where tr F is the edf. */
  referenceDf: number;
}

/** The working columns of each smooth. */
export function smoothColumns({ parts: { layout, space } }: AdditiveModel): { label: string; own: number[] }[] {
  return layout.terms.flatMap(({ label, part }, index) =>
    part.basis ? [{ label, own: space.columns.flatMap(({ term }, a) => (term === index ? [a] : [])) }] : [],
  );
}

/** The root of a gram's last `size` border columns, once the levels and the columns before them are projected out. */
export function trailingRoot(factor: ArrowFactor, gram: Float64Array, size: number): Band {
  const { border } = factor.shape;
  factor.factorize(gram, new Float64Array(factor.size), 1e-11, true);
  return { size, width: size, stride: border + 2, values: factor.values.subarray((border - size) * (border + 2)) };
}

/** As `trailingRoot`, of the columns `own` of a model, with `before` projected out. */
export function rootAmong({ parts: { space, gram } }: AdditiveModel, own: number[], before: number[] = []): Band {
  const order = [...before, ...own];
  const picked = new Float64Array(order.length * (order.length + 1));
  order.forEach((a, i) => {
    picked.set(gather(gram.subarray(rowStart(space.shape, a)), order), i * (order.length + 1));
  });
  return trailingRoot(new ArrowFactor({ border: order.length, levels: 0, block: 0 }), picked, own.length);
}

function additiveForms(model: AdditiveModel): SmoothForm[] {
  const { space, beta, scale } = model.parts;
  const { stiffness } = model.solver;
  const smooths = smoothColumns(model);
  if (smooths.length === 0) return [];
  const inverse = model.solver.inverted();
  return smooths.map(({ label, own }) => {
    const covariance = own.map((a) => gather(inverse.subarray(rowStart(space.shape, a)), own));
    // 2F − F² = I − (VS)², and S is diagonal.
    let referenceDf = own.length;
    for (let b = 0; b < stiffness.length; b++) {
      const row = rowStart(space.shape, b);
      for (const a of own) referenceDf -= stiffness[a] * inverse[row + a] * (stiffness[b] * inverse[row + a]);
    }
    return {
      label,
      coefficients: gather(beta, own),
      root: rootAmong(model, own),
      covary: (v) => Float64Array.from(covariance, (row) => scale * dot(row, v)),
      referenceDf,
    };
  });
}

function curveForm(model: CurveModel): SmoothForm {
  const { basis, covariate, system, columnMeans } = model.parts;
  const subtract = (v: Float64Array, along: Float64Array, reading: Float64Array): Float64Array => {
    addAt(v, 0, -dot(reading, v), along, 0, v.length);
    return v;
  };
  return {
    label: labelOf(covariate),
    coefficients: subtract(model.coefficients.slice(), basis.constant, columnMeans),
    root: rootOf(system, penaltiesOf(basis).shape),
    covary(v) {
      model.covariance.multiply(subtract(v, columnMeans, basis.constant), false);
      return subtract(v, basis.constant, columnMeans);
    },
    referenceDf: referenceDfOf(model) - 1,
  };
}

export function smoothForms(model: Model): SmoothForm[] {
  return model instanceof AdditiveModel ? additiveForms(model) : [curveForm(model as CurveModel)];
}

/** RVR'v: the covariance of the smooth's values at the rows, in the few coordinates that they span. */
export function covaryValues({ root, covary }: SmoothForm, v: Float64Array): Float64Array {
  return multiply(root, covary(multiplyTransposed(root, v, new Float64Array(v.length))));
}

/** The edf with every log λ moved by `shift`, and the weights held. */
function shiftedEdf(model: Model, shift: number): number {
  if (model instanceof AdditiveModel) {
    const { space, gram, logLambda } = model.parts;
    const solver = new PenalizedSolver(space).setLambda(logLambda.map((value) => value + shift));
    return solver.factorize(gram) ? solver.edf : model.solver.edf;
  }
  const { basis, system, logLambda } = (model as CurveModel).parts;
  return mergerFor(penaltiesOf(basis), system).merge(logLambda[0] + shift, logLambda[1] + shift).edf;
}

/** tr(2F − F²) of the whole model. tr(F² − F) is the slope of the edf in log λ, which needs no dense F. */
export function referenceDfOf(model: Model): number {
  const step = 1e-3;
  const [below, above] = [shiftedEdf(model, -step), shiftedEdf(model, step)];
  return (below + above) / 2 + (below - above) / (2 * step);
}

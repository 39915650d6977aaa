// A sample on one basis. The working functions have mean square 1, are orthogonal, and make the roughness penalty
// diagonal, so that a curve's size is the length of its coefficients and every penalty is a ridge.

import { type BasisSpec, locate } from "../../../basis/basis.ts";
import { smoothDirections } from "../../../basis/directions.ts";
import { massRoot } from "../../../basis/mass.ts";
import { specFor, type Term } from "../../../basis/options.ts";
import { buildSmoothBasis } from "../../../basis/smooth-basis.ts";
import { InputError } from "../../../data/errors.ts";
import { checkLimit } from "../../../data/limits.ts";
import { addAt } from "../../../math/runs.ts";
import { gather } from "../../../math/vector.ts";
import { Layout } from "../../../model/additive/layout.ts";
import type { PartSpec } from "../../../model/additive/parts.ts";
import { POWERS, type SubjectDesign, sizeOf } from "../sums/design.ts";
import type { Covariate, Sample } from "./data.ts";

export interface Setting {
  sample: Sample;
  spec: BasisSpec;
  design: SubjectDesign;
  /** Each working function on the B-splines, and the integral of its squared second derivative. */
  functions: Float64Array[];
  roughness: Float64Array;
  /** Covariate g has the coefficients from `edges[g]` up to `edges[g + 1]`, in the design and in the model alike. */
  edges: Uint32Array;
}

/** The term must have a fixed size. */
export function settingOf(sample: Sample, term: Term): Setting {
  const { plan, times, rows, places, covariates, subjects, curves, constants, values, response } = sample;
  const spec = specFor(term, plan.time, times, [times[0], times[times.length - 1]]);
  checkLimit("dense coefficients", sizeOf({ curves, constants, k: spec.breaks.length - 1 + spec.degree }));
  checkLimit("functions of a varying coefficient", spec.breaks.length - 1 + spec.degree);
  const basis = buildSmoothBasis("plain", spec);
  const { size: k, span, intervals } = basis.plain;
  const mass = massRoot(basis.plain);
  const directions = smoothDirections(
    { ...basis, functions: () => basis.functions().map((own) => mass.back(own)) },
    undefined,
  );
  const functions = directions.map(({ vector }) => vector);
  const pieces = new Float64Array(intervals * k * POWERS);
  for (let i = 0; i < intervals; i++)
    for (let c = 0; c < k; c++)
      for (let a = 0; a < span; a++)
        addAt(pieces, (i * k + c) * POWERS, functions[c][i + a], basis.plain.pieces, (i * span + a) * span, span);
  const located = locate(spec.breaks, gather(rows.frame[0], places));
  const edges = new Uint32Array(covariates.length + 1);
  covariates.forEach(({ varies, centres }, g) => {
    edges[g + 1] = edges[g] + centres.length * (varies ? k : 1);
  });
  return {
    sample,
    spec,
    functions,
    edges,
    roughness: Float64Array.from(directions, ({ squares }) => squares[0]),
    design: { ...located, k, pieces, starts: subjects.starts, curves, constants, values, response },
  };
}

export function undetermined({ sample, edges, design }: Setting, coefficient: number): InputError {
  const [size, rows] = [sizeOf(design), sample.places.length];
  if (size > rows && sample.plan.method === "basis")
    return new InputError(
      `${rows} rows cannot determine ${size} coefficients; use fewer covariates, or a smaller k and degree`,
    );
  const { name, varies } = sample.covariates[edges.findIndex((edge) => edge > coefficient) - 1];
  const cause = "the covariates before it span it, or it does not vary at enough different times";
  const advice = `${varies ? "leave it out, name it under constant, " : "leave it out, "}or use a smaller k and degree`;
  if (coefficient < design.k)
    return new InputError(`the times do not determine a curve with k = ${design.k}; use a smaller k`);
  return new InputError(`the data do not determine the coefficient of ${name}: ${cause}; ${advice}`);
}

export function layoutOf({ sample: { covariates, rows }, spec: basis }: Setting): Layout {
  const { variables } = rows;
  const partOf = ({ variable: by, varies }: Covariate): PartSpec => {
    const curve = { kind: "smooth", label: `s(${variables[0].label})`, variable: 0, form: "plain", basis } as const;
    if (by === undefined) return curve;
    const { label, levels } = variables[by];
    if (varies) return { ...curve, label: `${curve.label}:${label}`, by, varying: levels && true };
    const [numbers, factors] = levels ? [[], [{ variable: by, contrasts: true }]] : [[by], []];
    return { kind: "linear", label, numbers, factors, centre: 0, spread: 1 };
  };
  return new Layout({ variables, parts: covariates.map(partOf) });
}

/** Gives the linear map from working coefficients to the model's: on B-splines, in the user's units, and uncentred. */
export function toModel(
  { sample, design: { k }, functions, edges }: Setting,
  layout: Layout,
): (working: Float64Array) => Float64Array {
  return (working) => {
    const raw = new Float64Array(layout.shape.border);
    sample.covariates.forEach(({ centres, spread, varies }, g) => {
      const { first, size } = layout.parts[g];
      const each = varies ? k : 1;
      centres.forEach((centre, level) => {
        // A factor's first level has a place in the layout, and stays 0.
        const [from, to] = [edges[g] + level * each, first + size - (centres.length - level) * each];
        if (!varies) raw[to] = (working[from] * sample.unit) / spread;
        for (let c = 0; c < k && varies; c++)
          addAt(raw, to, (working[from + c] * sample.unit) / spread, functions[c], 0, k);
        for (let c = 0; c < k; c++) raw[c] -= centre * raw[varies ? to + c : to];
      });
    });
    return raw;
  };
}

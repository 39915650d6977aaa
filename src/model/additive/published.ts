// The coefficients as users know them: linear terms in their own units, a smooth on its own basis, and random
// effects unsheared.
import { buildSmoothBasis } from "../../basis/smooth-basis.ts";
import { turnBack } from "../../basis/subject-curve.ts";
import { INTERCEPT } from "../model.ts";
import { debtsOf } from "./centres.ts";
import { type Layout, type ModelTerm, rawIndex } from "./layout.ts";
import { type LinearSpec, levelsOf, type RandomSpec, shearAt } from "./parts.ts";
import type { Variable } from "./variables.ts";

/** One term's share. `publish` reads raw coefficients, and `rowOf` a raw row of the design. */
export interface Publication {
  names: string[];
  publish(raw: Float64Array): ArrayLike<number>;
  rowOf(raw: Float64Array): ArrayLike<number>;
}

function linearNames({ label, numbers, factors }: LinearSpec, variables: Variable[]): string[] {
  if (numbers.length + factors.length === 0) return [INTERCEPT];
  const place = (variable: number): number => `:${label}:`.indexOf(`:${variables[variable].label}:`);
  const inOrder = [...numbers.map((variable) => ({ variable, contrasts: false })), ...factors].sort(
    (a, b) => place(a.variable) - place(b.variable),
  );
  return inOrder.reduce<string[]>(
    (names, { variable, contrasts }) =>
      (variables[variable].levels?.slice(+contrasts) ?? [""]).flatMap((level) =>
        names.map((name) => `${name}${name && ":"}${variables[variable].label}${level}`),
      ),
    [""],
  );
}

function linear(term: ModelTerm, spec: LinearSpec, layout: Layout): Publication {
  const { first, size } = term;
  const debts = debtsOf(layout);
  const owedHere = debts.filter(({ host }) => host === term);
  // With no host, a row has had its centre put back.
  const host = debts.find((debt) => debt.term === term)?.host;
  return {
    names: linearNames(spec, layout.spec.variables),
    publish: (raw) =>
      raw
        .subarray(first, first + size)
        .map((value, j) =>
          owedHere.reduce((sum, own) => sum - raw[own.term.first + j] * own.amount, value / spec.spread),
        ),
    rowOf: (raw) =>
      raw
        .subarray(first, first + size)
        .map((value, j) => value * spec.spread + (host ? spec.centre * raw[host.first + j] : 0)),
  };
}

function random(
  { label, part }: ModelTerm,
  { group, effects, shear, curve }: RandomSpec,
  variables: Variable[],
): Publication {
  const { span } = part;
  const levels = levelsOf(variables, group) as string[];
  const own = (raw: Float64Array): Float64Array => new Float64Array(part.size).map((_, j) => raw[rawIndex(part, j)]);
  if (curve) {
    const { coefficients, row } = turnBack(buildSmoothBasis(curve.form, curve.basis), curve);
    const names = levels.flatMap((level) => curve.directions.map((_, j) => `${label}.${level}.${j + 1}`));
    return { names, publish: (raw) => coefficients(own(raw)), rowOf: (raw) => row(own(raw)) };
  }
  const suffixes = effects.map((effect) =>
    span === 1 ? "" : `.${effect === null ? INTERCEPT : variables[effect].label}`,
  );
  return {
    names: levels.flatMap((level) => suffixes.map((suffix) => `${label}.${level}${suffix}`)),
    publish(raw) {
      const values = own(raw);
      for (let at = 0; at < values.length; at += span) {
        for (let b = 0; b < span; b++)
          for (let a = b + 1; a < span; a++) values[at + b] -= shear[shearAt(a, b)] * values[at + a];
      }
      return values;
    },
    rowOf(raw) {
      const values = own(raw);
      for (let at = 0; at < values.length; at += span) {
        for (let a = 1; a < span; a++)
          for (let b = 0; b < a; b++) values[at + a] += shear[shearAt(a, b)] * values[at + b];
      }
      return values;
    },
  };
}

export function publicationOf(term: ModelTerm, layout: Layout): Publication {
  const { label, part, first, size } = term;
  const { spec, smooth } = part;
  if (spec.kind === "random") return random(term, spec, layout.spec.variables);
  if (!smooth) return linear(term, spec as LinearSpec, layout);
  return {
    names: Array.from({ length: smooth.k }, (_, j) => `${label}.${j + 1}`),
    publish: (raw) => smooth.publish(raw.subarray(first, first + size)),
    rowOf: (raw) => smooth.rowOf(raw.subarray(first, first + size)),
  };
}

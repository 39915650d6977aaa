// The terms of a Cox model: no intercept, and the defaults of tv().

import { BASES } from "../../basis/kinds.ts";
import { isColumn } from "../../data/column.ts";
import { type BoundTerm, bindTerms, type Resolved, resolveTerms, type Sizes } from "../../fit/additive/terms.ts";
import type { VariableReader } from "../../fit/additive/variable-reader.ts";
import { quantileRanks } from "../../math/quantile.ts";
import type { TermDescription } from "../../model/formula/description.ts";
import { formulaError } from "../../model/formula/syntax.ts";
import { type CoxData, timeSpan } from "./cox-data.ts";
import type { CoxDescription } from "./cox-formula.ts";

/** Eight knots of the Hermite basis, as in Costa (2008, §7.5). */
const VARYING_K = 16;

/** Knots follow the failures, so the penalty must be an integral: Hermite's basis, or B-splines where that cannot serve. */
function withDefaults(term: TermDescription): TermDescription {
  if (term.kind !== "smooth" || !term.varying) return term;
  const { k, knots, degree = 3, order } = term.options;
  const suitsHermite = (k ?? 0) % 2 === 0 && degree === 3 && ![order].flat().includes(3);
  const size = knots === "all" || isColumn(knots) ? {} : { k: VARYING_K };
  return { ...term, options: { basis: suitsHermite ? "hermite" : "osullivan", ...size, ...term.options } };
}

export function bindCoxTerms(description: CoxDescription, reader: VariableReader): BoundTerm[] {
  const { formula } = description;
  const [, ...terms] = bindTerms({ ...description, terms: description.terms.map(withDefaults) }, reader);
  for (const term of terms) {
    if (term.kind === "random" && (term.effects.length > 1 || term.curve))
      throw formulaError(formula, term.at, "a Cox model takes only independent random effects, as in re(g) + re(g, x)");
    if (term.kind !== "smooth" || !term.varying) continue;
    const twin = terms.find((other) => other.kind === "linear" && String(other.variables) === String(term.by));
    if (twin)
      throw formulaError(
        formula,
        twin.at,
        `${term.label} holds the constant effect of ${twin.label} too; keep one of them`,
      );
  }
  return terms;
}

/** Tied failures count as often as they occur. */
function withFailureKnots(term: BoundTerm, data: CoxData): BoundTerm {
  if (term.kind !== "smooth" || !term.varying) return term;
  const { plain } = term.term;
  const { type, degree, k = 0, knots, range = timeSpan(data) } = plain;
  if (knots !== "quantile" && knots !== "all") return { ...term, term: { ...term.term, plain: { ...plain, range } } };
  const times = data.frame[term.variable].filter((_, row) => data.y[row] === 1 && data.weights?.[row] !== 0).sort();
  const intervals = knots === "all" ? times.length - 1 : BASES[type].intervals(k, degree);
  const inner = Array.from({ length: intervals + 1 }, (_, i) => {
    if (knots === "all") return times[i];
    const { below, above, share } = quantileRanks(times.length, i / intervals);
    return times[below] + share * (times[above] - times[below]);
  }).slice(...(knots === "all" ? [] : [1, -1]));
  const placed = [...new Set([range[0], ...inner, range[1]])];
  return { ...term, term: { ...term.term, plain: { ...plain, range, k: undefined, knots: placed } } };
}

/** Risk sets tie every level of a frailty to every other, so none is eliminated. */
export function resolveCoxTerms(
  terms: BoundTerm[],
  data: CoxData,
  formula: string | undefined,
  sizes: Sizes,
): Resolved {
  const placed = terms.map((term) => withFailureKnots(term, data));
  const resolved = resolveTerms(placed, data, formula, sizes, true);
  return { ...resolved, spec: { ...resolved.spec, eliminated: undefined } };
}

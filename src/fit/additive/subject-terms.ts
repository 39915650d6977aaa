// What a curve for each subject takes from the rows: its knots, and whether its subjects keep to their groups.
import { rangeOf } from "../../basis/basis.ts";
import { buildSmoothBasis, isCyclic, placeKnots, type SmoothTerm, sizedTerm, wrap } from "../../basis/smooth-basis.ts";
import { defaultSubjectSize, turnForSubjects } from "../../basis/subject-curve.ts";
import { InputError, quote } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { countDistinct } from "../../data/observations.ts";
import { extent } from "../../math/vector.ts";
import { levelsOf, type PartSpec, type SubjectCurve } from "../../model/additive/parts.ts";
import type { AdditiveData } from "./data.ts";

/** Before it has seen the rows. */
export interface BoundCurve {
  variable: number;
  term: SmoothTerm;
  splitsFree: boolean;
}

export function placeSubjectCurve(
  { variable, term, splitsFree }: BoundCurve,
  subjects: number,
  { variables, frame, weights }: AdditiveData,
): SubjectCurve {
  const [x, name] = [frame[variable], variables[variable].label];
  const k = defaultSubjectSize(x.length / subjects);
  const distinct = countDistinct(x, weights, k);
  if (distinct < 2) throw new InputError(`${name} has only one distinct value; a curve needs at least 2`);
  const sized = sizedTerm(term, distinct, distinct < k ? undefined : Math.max(k, term.plain.degree + 1));
  const basis = placeKnots(sized, name, x, extent(x));
  const built = buildSmoothBasis(sized.form, basis);
  checkLimit("functions in a subject's curve", built.size);
  const times = (): Float64Array => (isCyclic(sized.form) ? x.map((value) => wrap(value, rangeOf(basis))) : x);
  return { variable, form: sized.form, basis, ...turnForSubjects(built, splitsFree ? times() : undefined) };
}

/** The first subject that has rows in two groups, and those groups. */
function findMover(subject: Float64Array, group: Float64Array, subjects: number): number[] | undefined {
  const first = new Float64Array(subjects).fill(-1);
  for (let row = 0; row < subject.length; row++) {
    const own = subject[row];
    if (first[own] < 0) first[own] = group[row];
    if (first[own] !== group[row]) return [own, first[own], group[row]];
  }
  return undefined;
}

/** A crossover trial means its subjects to change groups. More often, two groups have used the same labels. */
export function changingGroupWarnings(parts: PartSpec[], { variables, frame }: AdditiveData): string[] {
  return parts.flatMap((own) =>
    parts.flatMap((other) => {
      if (own.kind !== "random" || other.kind !== "smooth" || other.variable !== own.curve?.variable) return [];
      const [subjects, groups] = [levelsOf(variables, own.group) as string[], levelsOf(variables, other.by)];
      const mover = groups && findMover(frame[own.group], frame[other.by as number], subjects.length);
      if (!mover) return [];
      const [id, by] = [own.group, other.by as number].map((index) => variables[index].label);
      return `${own.label}: ${by} changes within subject ${quote(subjects[mover[0]])}, from ${quote(groups[mover[1]])} to ${quote(groups[mover[2]])}, and one curve serves the subject in both; if these are two subjects, write subject=${by}:${id}`;
    }),
  );
}

// Reads the variables and parts of a saved additive model.
import { buildSmoothBasis } from "../basis/smooth-basis.ts";
import { Layout, type LayoutSpec } from "../model/additive/layout.ts";
import { type PartSpec, type SubjectCurve, shearAt } from "../model/additive/parts.ts";
import type { Variable } from "../model/additive/variables.ts";
import { columnsIn, crossedIn, findNonArithmetic } from "../model/formula/arithmetic.ts";
import { parse, type Syntax } from "../model/formula/syntax.ts";
import { INTERCEPT } from "../model/model.ts";
import { readCurveBasis, readSurface } from "./load-surface.ts";
import type { Field } from "./saved.ts";

export function readArithmetic(saved: Field): Syntax {
  const expression = parse(saved.text());
  if (findNonArithmetic(expression) || columnsIn(expression).length === 0) saved.fail("arithmetic on columns");
  return expression;
}

function readVariable(saved: Field): Variable {
  const expression = parse(saved.get("expression").text());
  const levels = saved.get("levels").optional((list) => list.list((level) => level.text()));
  if (
    (levels ? crossedIn(expression) : [expression]).some((own) => findNonArithmetic(own) || columnsIn(own).length === 0)
  )
    saved.get("expression").fail("arithmetic on columns");
  if (levels?.length === 0) saved.get("levels").fail("at least one level");
  return {
    label: saved.get("label").text(),
    expression,
    dates: saved.get("dates").boolean(),
    ...(levels && { levels }),
  };
}

export function variableReaders(variables: Variable[]): Record<"any" | "number" | "factor", (field: Field) => number> {
  const any = (field: Field): number => field.integer(0, variables.length - 1);
  return {
    any,
    number: (field) => (variables[any(field)].levels ? field.fail("a numeric variable") : any(field)),
    factor: (field) => (variables[any(field)].levels ? any(field) : field.fail("a factor")),
  };
}

function readSubjectCurve(saved: Field, variable: number): SubjectCurve {
  const { form, basis } = readCurveBasis(saved);
  const { size, plain } = buildSmoothBasis(form, basis);
  const directions = saved.get("directions").list((vector) => vector.numbers(plain.size), size);
  const penalties = saved
    .get("penalties")
    .list((own) => ({ name: own.get("name").text(), diagonal: own.get("diagonal").numbers(size) }));
  return { variable, form, basis, directions, penalties };
}

function readPart(saved: Field, variables: Variable[]): PartSpec {
  const { any, number, factor } = variableReaders(variables);
  const kind = saved.get("kind").choice(["linear", "smooth", "surface", "random"]);
  const label = saved.get("label").text();
  if (kind === "smooth") {
    const [by, varying] = [saved.get("by").optional(any), saved.get("varying").optional((flag) => flag.boolean())];
    return { kind, label, variable: number(saved.get("variable")), by, ...readCurveBasis(saved), varying };
  }
  if (kind === "surface") {
    const covariates = saved.get("covariates").list(number);
    const basis = readSurface(saved.get("basis"), covariates.length);
    return { kind, label, covariates, by: saved.get("by").optional(any), basis };
  }
  if (kind === "random") {
    const curve = saved.get("curve").optional((own) => readSubjectCurve(own, number(own.get("variable"))));
    if (curve) return { kind, label, group: factor(saved.get("group")), effects: [], shear: [], curve };
    const effects = saved.get("effects").list((effect) => (effect.value === null ? null : number(effect)));
    if (effects.length === 0) saved.get("effects").fail("at least one effect");
    const shear = saved.get("shear").numbers(shearAt(effects.length, 0));
    return {
      kind,
      label,
      alias: saved.get("alias").optional((alias) => alias.text()),
      group: factor(saved.get("group")),
      effects,
      shear,
    };
  }
  const numbers = saved.get("numbers").list(number);
  const factors = saved
    .get("factors")
    .list((own) => ({ variable: factor(own.get("variable")), contrasts: own.get("contrasts").boolean() }));
  if ((label === INTERCEPT) !== (numbers.length + factors.length === 0)) saved.get("label").fail("that of its term");
  return {
    kind,
    label,
    numbers,
    factors,
    centre: saved.get("centre").number(),
    spread: saved.get("spread").positive(),
  };
}

export function readLayoutSpec(saved: Field): LayoutSpec {
  const variables = saved.get("variables").list(readVariable);
  return {
    variables,
    parts: saved.get("parts").list((part) => readPart(part, variables)),
    eliminated: saved.get("eliminated").optional(variableReaders(variables).factor),
  };
}

export const readLayout = (saved: Field): Layout => new Layout(readLayoutSpec(saved));

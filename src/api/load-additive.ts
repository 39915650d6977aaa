// Reads what src/model/additive/save.ts wrote.
import { FORMS, isCyclic } from "../basis/smooth-basis.ts";
import { LINKS, type LinkName } from "../kernels/links.ts";
import { gramLength } from "../kernels/row-pass.ts";
import { arrowSize } from "../math/arrow.ts";
import { AdditiveModel } from "../model/additive/additive-model.ts";
import { Layout } from "../model/additive/layout.ts";
import { type PartSpec, shearAt } from "../model/additive/parts.ts";
import { createSpace, type WorkingColumn } from "../model/additive/space.ts";
import type { Variable } from "../model/additive/variables.ts";
import { columnsIn, crossedIn, findNonArithmetic } from "../model/formula/arithmetic.ts";
import { parse } from "../model/formula/syntax.ts";
import { INTERCEPT } from "../model/model.ts";
import { readSpec } from "./load-basis.ts";
import type { Field } from "./saved.ts";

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

function variableReaders(variables: Variable[]): Record<"any" | "number" | "factor", (field: Field) => number> {
  const any = (field: Field): number => field.integer(0, variables.length - 1);
  return {
    any,
    number: (field) => (variables[any(field)].levels ? field.fail("a numeric variable") : any(field)),
    factor: (field) => (variables[any(field)].levels ? any(field) : field.fail("a factor")),
  };
}

function readPart(saved: Field, variables: Variable[]): PartSpec {
  const { any, number, factor } = variableReaders(variables);
  const kind = saved.get("kind").choice(["linear", "smooth", "random"]);
  const label = saved.get("label").text();
  if (kind === "smooth") {
    const [form, basis] = [saved.get("form").choice(FORMS), readSpec(saved.get("basis"))];
    if (
      form !== "plain" &&
      ((isCyclic(form) && basis.breaks.length < 3) ||
        basis.type !== (form === "cyclic" ? "pspline" : "osullivan") ||
        (form !== "cyclic" && basis.degree !== 3))
    ) {
      saved.get("basis").fail(`one that carries a ${form} spline`);
    }
    return { kind, label, variable: number(saved.get("variable")), by: saved.get("by").optional(any), form, basis };
  }
  if (kind === "random") {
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

function readColumn(saved: Field, { terms, shape: { border, block } }: Layout, penalties: number): WorkingColumn {
  const vector = saved.get("vector").vector();
  const first = saved.get("first").integer(0, border + block - 1);
  if (first + vector.length > (first < border ? border : first + 1)) saved.get("vector").fail("within its term");
  const entries = saved.get("entries").list((entry): [number, number] => {
    const [penalty, value] = entry.list((item) => item, 2);
    return [penalty.integer(0, penalties - 1), value.positive()];
  });
  return { term: saved.get("term").integer(0, terms.length - 1), first, vector, entries };
}

export function readAdditive(saved: Field, record: Field): AdditiveModel {
  const variables = saved.get("variables").list(readVariable);
  const { number, factor } = variableReaders(variables);
  const layout = new Layout({
    variables,
    parts: saved.get("parts").list((part) => readPart(part, variables)),
    eliminated: saved.get("eliminated").optional(factor),
  });
  const owners = saved.get("owners").list((owner) => owner.integer(0, layout.terms.length - 1));
  const columns = saved.get("columns").list((column) => readColumn(column, layout, owners.length));
  const dense = columns.filter(({ first }) => first < layout.shape.border).length;
  if (dense === 0 || dense > layout.shape.border || columns.length - dense !== layout.shape.block)
    saved.get("columns").fail("as many as the terms have");
  const space = createSpace(layout, columns, owners);
  record.get("lambda").numbers(owners.length);
  record.get("terms").list((term) => term, layout.terms.filter(({ part }) => part.spec.kind !== "linear").length);
  return new AdditiveModel({
    layout,
    space,
    offsets: saved.get("offsets").list(number),
    ranges: saved.get("ranges").list((entry) => ({
      column: entry.get("column").text(),
      range: entry.get("range").numbers(2) as [number, number],
    })),
    link: saved.get("link").choice(Object.keys(LINKS) as LinkName[]),
    isGaussian: saved.get("isGaussian").boolean(),
    beta: saved.get("beta").vector(arrowSize(space.shape)),
    gram: saved.get("gram").vector(gramLength(space.shape)),
    logLambda: saved.get("logLambda").vector(owners.length),
    scale: saved.get("scale").positive(),
  });
}

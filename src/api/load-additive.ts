// Reads what src/model/additive/save.ts wrote.
import { LINKS, type LinkName } from "../kernels/links.ts";
import { gramLength } from "../kernels/row-pass.ts";
import { arrowSize } from "../math/arrow.ts";
import { AdditiveModel } from "../model/additive/additive-model.ts";
import type { Layout } from "../model/additive/layout.ts";
import type { LayoutParts } from "../model/additive/layout-model.ts";
import { createSpace, type WorkingColumn } from "../model/additive/space.ts";
import { readLayout, variableReaders } from "./load-layout.ts";
import type { Field } from "./saved.ts";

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

export function readLayoutParts(saved: Field, layout: Layout): LayoutParts {
  const { number } = variableReaders(layout.spec.variables);
  return {
    layout,
    offsets: saved.get("offsets").list(number),
    ranges: saved.get("ranges").list((entry) => ({
      column: entry.get("column").text(),
      range: entry.get("range").numbers(2) as [number, number],
    })),
    link: saved.get("link").choice(Object.keys(LINKS) as LinkName[]),
    isGaussian: saved.get("isGaussian").boolean(),
  };
}

export function readAdditive(saved: Field, record: Field, layout: Layout = readLayout(saved)): AdditiveModel {
  const owners = saved.get("owners").list((owner) => owner.integer(0, layout.terms.length - 1));
  const columns = saved.get("columns").list((column) => readColumn(column, layout, owners.length));
  const dense = columns.filter(({ first }) => first < layout.shape.border).length;
  if (dense === 0 || dense > layout.shape.border || columns.length - dense !== layout.shape.block)
    saved.get("columns").fail("as many as the terms have");
  const space = createSpace(layout, columns, owners);
  record.get("lambda").numbers(owners.length);
  record.get("terms").list((term) => term, layout.terms.filter(({ part }) => part.spec.kind !== "linear").length);
  return new AdditiveModel({
    ...readLayoutParts(saved, layout),
    space,
    beta: saved.get("beta").vector(arrowSize(space.shape)),
    gram: saved.get("gram").vector(gramLength(space.shape)),
    logLambda: saved.get("logLambda").vector(owners.length),
    scale: saved.get("scale").positive(),
  });
}

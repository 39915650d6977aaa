// Reads what src/model/varying-model.ts saved.
import { type SelectionPath, VaryingModel } from "../model/varying-model.ts";
import { readLayoutParts } from "./load-additive.ts";
import { readLayout } from "./load-layout.ts";
import type { Field } from "./saved.ts";

function readPath(saved: Field): SelectionPath {
  const lambda = saved.get("lambda").list((own) => own.positive());
  const figures = (field: Field): number[] => field.list((own) => own.figure(), lambda.length);
  const terms = saved
    .get("terms")
    .list((term) => ({ name: term.get("name").text(), norms: figures(term.get("norms")) }));
  return { lambda, cv: figures(saved.get("cv")), terms };
}

export function readVarying(saved: Field, record: Field): VaryingModel {
  const layout = readLayout(saved);
  const size = layout.shape.border;
  if (layout.shape.levels > 0 || !layout.parts[0]?.basis) saved.get("parts").fail("curves and constants");
  record.get("terms").list((term) => term, layout.terms.filter(({ part }) => part.basis).length);
  const [sandwich, withBias] = ["sandwich", "withBias"].map((name) => {
    const root = saved.get(name).list((row) => row.vector(size));
    return root.length <= size ? root : saved.get(name).fail(`at most ${size} vectors`);
  });
  return new VaryingModel({
    ...readLayoutParts(saved, layout),
    coefficients: saved.get("coefficients").vector(size),
    sandwich,
    withBias,
    edf: saved.get("edf").numbers(layout.terms.length),
    subjects: saved.get("subjects").integer(2, Number.MAX_SAFE_INTEGER),
    selected: saved.get("selected").list((name) => name.text()),
    path: saved.get("path").optional(readPath),
  });
}

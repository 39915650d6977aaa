import { Fit } from "../../api/fit.ts";
import { readAdditive } from "../../api/load-additive.ts";
import { readLayoutSpec, variableReaders } from "../../api/load-layout.ts";
import { type Field, openSaved, readRecord, type SavedFit } from "../../api/saved.ts";
import { wrongEntry } from "../../api/saved-kinds.ts";
import { named } from "../../data/errors.ts";
import { Layout } from "../../model/additive/layout.ts";
import { buildFeatures, type FeatureSpec } from "./basis/features.ts";
import { HIGHEST_DEGREE, MOST_ROWS } from "./basis/formula.ts";
import { KERNEL_TYPES, type Kernel, SMOOTHNESSES } from "./basis/functions.ts";
import { KernelFit, type Machine } from "./kernel-fit.ts";
import type { Loss } from "./loss/losses.ts";
import { LossModel } from "./loss/publish.ts";
import type { Label } from "./options.ts";
import { KIND } from "./save.ts";
import { SELECTORS } from "./selectors.ts";

function readKernel(saved: Field, dimensions: number): Kernel {
  const type = saved.get("type").choice(KERNEL_TYPES);
  const gamma = saved.get("gamma").list((value) => value.positive(), dimensions);
  if (type === "gaussian") return { type, gamma };
  if (type === "matern")
    return { type, nu: saved.get("nu").number((nu) => SMOOTHNESSES.includes(nu), "0.5, 1.5 or 2.5"), gamma };
  const degree = saved.get("degree").integer(1, HIGHEST_DEGREE);
  return { type, degree, gamma, centre: saved.get("centre").numbers(dimensions) };
}

function readFeatures(saved: Field, dimensions: number): FeatureSpec {
  const means = saved.get("means").numbers();
  if (!(means.length >= 1 && means.length <= MOST_ROWS)) saved.get("means").fail(`from 1 to ${MOST_ROWS} numbers`);
  return {
    kernel: readKernel(saved.get("kernel"), dimensions),
    sites: saved.get("sites").list((own) => own.numbers(means.length), dimensions),
    ranges: saved.get("ranges").list((range) => range.numbers(2) as [number, number], dimensions),
    means,
  };
}

function layoutOf(saved: Field): Layout {
  const spec = readLayoutSpec(saved);
  const { any, number } = variableReaders(spec.variables);
  saved.get("kernels").list((own) => {
    const covariates = own.get("covariates").list(number);
    if (covariates.length === 0) own.get("covariates").fail("at least one variable");
    const basis = buildFeatures(readFeatures(own.get("basis"), covariates.length));
    const [label, by] = [own.get("label").text(), own.get("by").optional(any)];
    const place = own.get("place").integer(0, spec.parts.length);
    return spec.parts.splice(place, 0, { kind: "surface", label, covariates, by, basis });
  });
  return new Layout(spec);
}

function readLoss(saved: Field): Loss {
  const name = saved.get("name").choice(["hinge", "quantile", "epsilon", "huber"]);
  if (name === "quantile") return { name, tau: saved.get("tau").positive() };
  if (name === "epsilon") return { name, epsilon: saved.get("epsilon").number() };
  return name === "huber" ? { name, delta: saved.get("delta").positive() } : { name };
}

const readLabel = (saved: Field): Label =>
  typeof saved.value === "number" ? saved.number() : typeof saved.value === "boolean" ? saved.value : saved.text();

/** Opens a saved kernel machine, or its JSON text. It predicts, classifies and gives bands, but cannot be refitted. */
export function load(json: SavedFit | string): KernelFit {
  return named("load", () => {
    const saved = openSaved(json instanceof Fit ? json.toJSON() : json);
    if (saved.get("kind").text() !== KIND) throw wrongEntry(saved, "a kernel machine");
    const [record, parts] = [saved.get("record"), saved.get("model")];
    const model = readAdditive(parts, record, layoutOf(parts));
    const facts = {
      loss: parts.get("loss").optional(readLoss),
      classes: parts.get("classes").optional((classes) => classes.list(readLabel, 2)),
      selector: parts.get("selector").optional((selector) => selector.choice(SELECTORS)),
    };
    const machine: Machine = {
      record: readRecord(record),
      model: facts.loss ? new LossModel(model.parts, model.solver) : model,
      facts,
    };
    return new KernelFit(machine);
  });
}

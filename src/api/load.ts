import { withLocalLambda } from "../basis/adaptive.ts";
import type { Basis } from "../basis/basis.ts";
import { withDividedDifferences } from "../basis/divided.ts";
import { buildBasis } from "../basis/kinds.ts";
import { named } from "../data/errors.ts";
import { systemLength } from "../kernels/system.ts";
import { curveOfDensity, DensityModel } from "../model/additive/density-model.ts";
import { CurveModel } from "../model/curve-model.ts";
import type { Model } from "../model/model.ts";
import { SandwichModel } from "../model/sandwich-model.ts";
import { addScatter, type Scatter } from "../model/scatter.ts";
import { addShapes, SHAPE_NAMES } from "../model/shaped.ts";
import { Fit } from "./fit.ts";
import { readAdditive } from "./load-additive.ts";
import { readSpec } from "./load-basis.ts";
import { readGrid } from "./load-grid.ts";
import { readStates } from "./load-states.ts";
import { readVarying } from "./load-varying.ts";
import { type Field, openSaved, readRecord, type SavedFit } from "./saved.ts";
import { wrongEntry } from "./saved-kinds.ts";

/** The figures that are reported must be those of this basis. */
function checkCurveRecord(record: Field, { size, penalties, spec }: Basis): void {
  record.get("lambda").numbers(spec.variances ?? penalties.length);
  record.get("terms").list((term) => term.get("k").number((k) => k === size, String(size)), 1);
}

function readBasis(saved: Field): Basis {
  const basis = buildBasis(readSpec(saved));
  const divided = saved.get("divided");
  if (divided.optional((own) => own.boolean())) {
    if (basis.spec.type !== "pspline" || basis.spec.degree !== 1) divided.fail("absent from this basis");
    return withDividedDifferences(basis);
  }
  const local = saved.get("localLambda");
  if (local.value === undefined && !basis.spec.variances) return basis;
  if (basis.spec.type !== "pspline" || basis.penalties.length > 1) local.fail("absent from this basis");
  const differences = basis.size - basis.spec.orders[0];
  return withLocalLambda(
    basis,
    Float64Array.from(
      local.list(
        (lambda) => lambda.number((value) => value > 1e-100 && value < 1e100, "between 1e-100 and 1e100"),
        differences,
      ),
    ),
  );
}

function readCurve(saved: Field, record?: Field): CurveModel {
  const basis = readBasis(saved.get("basis"));
  if (!basis.penalties.every(({ unit }) => unit > 0 && unit < Infinity)) saved.get("basis").fail("on a usable range");
  if (record) checkCurveRecord(record, basis);
  const size = systemLength({ k: basis.size, W: basis.width });
  const bounded = (field: Field, length: number): Float64Array =>
    Float64Array.from(field.list((entry) => entry.number((value) => Math.abs(value) < 1e100, "below 1e100"), length));
  const system = bounded(saved.get("system"), size);
  const meat = saved.get("meat").optional((field) => bounded(field, basis.size * basis.width));
  const covariate = saved.get("covariate");
  const parts = {
    basis,
    covariate: { name: covariate.get("name").text(), dates: covariate.get("dates").boolean() },
    offset: saved.get("offset").number(),
    unit: saved.get("unit").positive(),
    coefficients: saved.get("coefficients").vector(basis.size),
    columnMeans: saved.get("columnMeans").vector(basis.size),
    system,
    logLambda: saved
      .get("logLambda")
      .list((value) => value.number((u) => Math.abs(u) < 600, "between -600 and 600"), 2),
    scale: saved.get("scale").positive(),
  };
  return meat ? new SandwichModel(parts, meat) : new CurveModel(parts);
}

function readScatter(saved: Field): Scatter {
  const df = saved.get("df").figure();
  if (!(df >= 0.1)) saved.get("df").fail("at least 0.1");
  const variance = (name: string): number => saved.get(name).number((value) => value >= 0, "a number, at least 0");
  return {
    df,
    logScale: saved.get("logScale").optional(readCurve),
    levelVariance: variance("levelVariance"),
    dfVariance: variance("dfVariance"),
  };
}

function readScatteredCurve(saved: Field, record: Field): Model {
  const curve = readCurve(saved, record);
  const scatter = saved.get("scatter").optional(readScatter);
  return scatter ? addScatter(curve, scatter) : curve;
}

function readDensity(saved: Field, record: Field): Model {
  const { parts } = readAdditive(saved, record);
  return curveOfDensity(parts) ? new DensityModel(parts) : saved.get("parts").fail("one curve on the log scale");
}

const READERS = {
  curve: readScatteredCurve,
  additive: readAdditive,
  states: readStates,
  grid: readGrid,
  density: readDensity,
  varying: readVarying,
};

/** Opens what `fit.toJSON()` gave, or its JSON text. The fit predicts and gives bands, but holds no data rows. */
export function load(json: SavedFit | string): Fit {
  return named("load", () => {
    const saved = openSaved(json instanceof Fit ? json.toJSON() : json);
    const kind = saved.get("kind").text() as keyof typeof READERS;
    if (!Object.hasOwn(READERS, kind)) throw wrongEntry(saved, "a fit of the main entry");
    const record = readRecord(saved.get("record"));
    const parts = saved.get("model");
    const model = READERS[kind](parts, saved.get("record"));
    const shapes = parts.get("shapes").optional((all) => all.list((shape) => shape.choice(SHAPE_NAMES)));
    return new Fit({ record, model: shapes ? addShapes(model, shapes) : model });
  });
}

import { Fit } from "../../api/fit.ts";
import { type Field, openSaved, readRecord, type SavedFit } from "../../api/saved.ts";
import { wrongEntry } from "../../api/saved-kinds.ts";
import { named } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { extent } from "../../math/vector.ts";
import { type FamilyOptions, readFamily } from "../../model/families.ts";
import { LocalFit } from "./local-fit.ts";
import { LocalModel } from "./model.ts";
import { HIGHEST_DEGREE, KERNEL_NAMES, SELECTORS } from "./options.ts";
import type { Sites } from "./sites.ts";
import { WIDTH_KINDS, type WidthRule } from "./widths.ts";

const positives = (field: Field, length?: number): number[] => field.list((own) => own.positive(), length);

function readRule(saved: Field, axes: number): WidthRule {
  const kind = saved.get("kind").choice(WIDTH_KINDS);
  const profile = saved.get("profile").optional((own) => {
    const at = own.get("at").numbers();
    if (at.length < 2 || at.some((value, i) => value <= at[i - 1])) own.get("at").fail("at least 2 rising numbers");
    return { at, ratio: positives(own.get("ratio"), at.length) };
  });
  return { kind, lambda: positives(saved.get("lambda"), kind === "neighbours" || kind === "span" ? 1 : axes), profile };
}

function readSites(saved: Field, dimensions: number): Sites {
  const mean = saved.get("mean").vector();
  const amounts = (name: string): Float64Array =>
    Float64Array.from(saved.get(name).list((own) => own.number((value) => value >= 0, "at least 0"), mean.length));
  const axes = saved.get("axes").list((own) => own.vector(mean.length), dimensions);
  const spans = axes.map(extent).every(([low, high]) => high > low && high - low < Infinity);
  if (!spans || axes[0].some((value, i) => value < axes[0][i - 1])) saved.get("axes").fail("in rising order");
  const bins = saved.get("bins").optional((own) => own.list((count) => count.integer(2, 1e9), dimensions));
  if (bins) checkLimit("bins", bins[0] * (bins[1] ?? 1));
  const count = Float64Array.from(positives(saved.get("count"), mean.length));
  return { axes, mean, count, mass: amounts("mass"), scatter: amounts("scatter"), bins };
}

/** Opens a saved local fit, or its JSON text. It predicts and gives bands, but cannot be refitted or resampled. */
export function load(json: SavedFit | string): LocalFit<number | number[]> {
  return named("load", () => {
    const saved = openSaved(json instanceof Fit ? json.toJSON() : json);
    if (saved.get("kind").text() !== "local") throw wrongEntry(saved, "a local fit");
    const [record, parts] = [readRecord(saved.get("record")), saved.get("model")];
    const covariates = parts.get("covariates").list((own) => ({
      name: own.get("name").text(),
      dates: own.get("dates").boolean(),
    }));
    const axes = covariates.length;
    if (axes < 1 || axes > 2) parts.get("covariates").fail("one or two");
    const model = new LocalModel({
      covariates,
      sites: readSites(parts.get("sites"), axes),
      kernel: parts.get("kernel").choice(KERNEL_NAMES),
      degree: parts.get("degree").integer(0, HIGHEST_DEGREE),
      family: readFamily(record as FamilyOptions).rows(),
      scale: parts.get("scale").number((value) => value >= 0, "at least 0"),
      residualDf: parts.get("residualDf").positive(),
      rule: readRule(parts.get("rule"), axes),
      pilot: parts.get("pilot").optional((own) => readRule(own, axes)),
      selector: parts.get("selector").choice([...SELECTORS.filter((own) => own !== "auto"), "given"] as const),
    });
    return new LocalFit({ record, model });
  });
}

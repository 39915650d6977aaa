import { Fit, insideOf } from "../../api/fit.ts";
import { load as loadFit } from "../../api/load.ts";
import { openSaved, type SavedFit } from "../../api/saved.ts";
import { wrongEntry } from "../../api/saved-kinds.ts";
import { InputError, named } from "../../data/errors.ts";
import { AdditiveModel } from "../../model/additive/additive-model.ts";
import type { FittedCox } from "./baseline.ts";
import { readBaseline } from "./baseline-saved.ts";
import { SurvivalFit } from "./survival-fit.ts";

/** Opens a saved Cox model, or its JSON text, with its baseline hazard. It holds no data rows. */
export function load(json: SavedFit | string): SurvivalFit {
  const saved = named("load", () => openSaved(json instanceof Fit ? json.toJSON() : json));
  const { record, model } = insideOf(loadFit(saved.value as SavedFit));
  return named("load", () => {
    if (record.family !== "cox" || !(model instanceof AdditiveModel)) throw wrongEntry(saved, "a Cox model");
    const baseline = saved.get("baseline");
    if (baseline.value === undefined) {
      throw new InputError(
        'the saved fit has no baseline hazard, as when its hazard ratios overflowed or it was saved from a plain Fit; the load of "splinery" opens it',
      );
    }
    const fitted: FittedCox = { record, model, baseline: readBaseline(baseline, model) };
    return new SurvivalFit(fitted);
  });
}

import { Fit, insideOf } from "../../api/fit.ts";
import { load as loadFit } from "../../api/load.ts";
import { openSaved, type SavedFit } from "../../api/saved.ts";
import { wrongEntry } from "../../api/saved-kinds.ts";
import { named } from "../../data/errors.ts";
import { openPartiallyLinear, type PartiallyLinearFit } from "./partial/partial-fit.ts";
import { VaryingFit } from "./varying/fit.ts";

/** Opens a saved fit of this entry, or its JSON text. It predicts and gives bands, but holds no data rows. */
export function load(json: SavedFit | string): VaryingFit | PartiallyLinearFit {
  return named("load", () => {
    const saved = openSaved(json instanceof Fit ? json.toJSON() : json);
    const kind = saved.get("kind").text();
    if (kind === "varying" && saved.get("model").get("profile").value !== undefined) return openPartiallyLinear(saved);
    if (kind === "varying") return new VaryingFit(insideOf(loadFit(saved.value as SavedFit)));
    throw wrongEntry(saved, "a longitudinal fit");
  });
}

import { Fit } from "../../api/fit.ts";
import { openSaved, type SavedFit } from "../../api/saved.ts";
import { wrongEntry } from "../../api/saved-kinds.ts";
import { named } from "../../data/errors.ts";
import { type ForwardFit, openForward } from "./selection/forward-fit.ts";
import { openVariational, type VariationalFit } from "./variational-fit.ts";

/** Opens a saved fit of this entry, or its JSON text. It predicts and gives bands, but holds no data rows. */
export function load(json: SavedFit | string): VariationalFit | ForwardFit {
  return named("load", () => {
    const saved = openSaved(json instanceof Fit ? json.toJSON() : json);
    const isFit = saved.get("kind").text() !== "totals";
    if (isFit && saved.get("model").get("variational").value !== undefined) return openVariational(saved);
    if (saved.get("selection").value !== undefined) return openForward(saved);
    throw wrongEntry(saved, "a variational fit or a forward selection");
  });
}

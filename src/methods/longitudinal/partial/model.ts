// A partially linear model is a varying-coefficient one whose only curve, the baseline, is straight between its nodes.
import { readVarying } from "../../../api/load-varying.ts";
import type { Field } from "../../../api/saved.ts";
import { VaryingModel, type VaryingParts } from "../../../model/varying-model.ts";
import type { BandwidthSearch } from "./bandwidth.ts";

/** What the method reports beside the usual figures. */
export interface Findings {
  bandwidth: number;
  bandwidthSearch?: BandwidthSearch;
  start: number[];
}

export class PartialModel extends VaryingModel {
  constructor(
    parts: VaryingParts,
    readonly findings: Findings,
  ) {
    super(parts);
  }

  /** The baseline holds the intercept, so there is no sense in testing that it is 0. */
  override smoothForms(): [] {
    return [];
  }

  override save(): { kind: string } {
    const saved = { ...super.save(), profile: this.findings };
    return saved;
  }
}

export function readPartialModel(saved: Field, record: Field): PartialModel {
  const { parts } = readVarying(saved, record);
  const profile = saved.get("profile");
  return new PartialModel(parts, {
    bandwidth: profile.get("bandwidth").positive(),
    bandwidthSearch: profile.get("bandwidthSearch").optional((search) => {
      const bandwidth = search.get("bandwidth").numbers();
      return { bandwidth, cv: search.get("cv").list((score) => score.figure(), bandwidth.length) };
    }),
    start: profile.get("start").numbers(parts.coefficients.length - parts.layout.parts[0].size),
  });
}

// A centred column owes its centre to its host: the term of the same factors, coded alike, with no covariate. With no
// factors that is the intercept. The two have their columns in the same order.
import type { Layout, ModelTerm } from "./layout.ts";
import type { LinearSpec, PartSpec } from "./parts.ts";

export const isHostOf = (host: PartSpec, { factors }: LinearSpec): boolean =>
  host.kind === "linear" &&
  host.numbers.length === 0 &&
  host.factors.length === factors.length &&
  host.factors.every((own, f) => own.variable === factors[f].variable && own.contrasts === factors[f].contrasts);

export interface Debt {
  term: ModelTerm;
  /** A Cox model has no intercept. */
  host?: ModelTerm;
  /** What the host's column is short of, for each unit of the term's raw coefficient. */
  amount: number;
}

export function debtsOf({ terms }: Layout): Debt[] {
  return terms.flatMap((term) => {
    const { spec } = term.part;
    if (spec.kind !== "linear" || spec.centre === 0) return [];
    return [{ term, host: terms.find(({ part }) => isHostOf(part.spec, spec)), amount: spec.centre / spec.spread }];
  });
}

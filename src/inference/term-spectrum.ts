import { checkLimit } from "../data/limits.ts";
import type { Reduction } from "../fit/reduction.ts";
import { decompose } from "../fit/spectrum.ts";
import type { Checks, Problem, TermSpectrum } from "./problem.ts";

function ofCurve(reduction: Reduction): TermSpectrum {
  const { k, M } = reduction.penalties.shape;
  checkLimit("dense coefficients", k);
  const { modes } = decompose(reduction);
  const eigenvalues = Array.from(
    { length: modes.length / 3 },
    (_, i) => modes[3 * i] / Math.max(modes[3 * i + 1], 1e-15),
  );
  return { eigenvalues, df: reduction.units.n - M };
}

export function termSpectrum({ checks, chainSource }: Problem, term: string): TermSpectrum {
  if (!checks.spectrum && chainSource.form === "curve") return ofCurve(chainSource.fit.reduction);
  return (checks as Required<Checks>).spectrum(term);
}

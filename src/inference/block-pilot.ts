import { InputError } from "../data/errors.ts";
import type { Run } from "../engine/run.ts";
import { crossValidation } from "../fit/cross-validation.ts";
import type { CurveFit } from "../fit/curve-fit.ts";
import { openChoice } from "../fit/growth.ts";
import { weightedRows } from "../fit/rows.ts";
import { solveCurve } from "../fit/search.ts";
import { CurveModel } from "../model/curve-model.ts";
import { defaultBlockLength } from "./error-source.ts";

const FEWEST_FOLDS = 4;
const MOST_FOLDS = 10;

/**
 * The curve whose residuals the block method resamples. A criterion takes errors that neighbours share for signal, and
 * its fit leaves none of them in the residuals. Cross-validation that holds out whole blocks is misled far less, so its
 * curve serves if it is the smoother one. `series` is the fitted rows in order of x.
 */
export async function blockPilot(run: Run, fit: CurveFit, model: CurveModel, series: Uint32Array): Promise<CurveModel> {
  const { data, reduction, choice, solution } = fit;
  const length = defaultBlockLength(series.length);
  const count = Math.min(MOST_FOLDS, Math.floor(series.length / length));
  if (count < FEWEST_FOLDS) return model;
  const foldOf = new Uint32Array(data.x.length);
  series.forEach((row, i) => {
    foldOf[row] = Math.floor(i / length) % count;
  });
  try {
    const cv = crossValidation(reduction, data, { group: weightedRows(data).map((row) => foldOf[row]), count });
    const { scores, coefficients, logLambda } = await solveCurve(
      run,
      reduction,
      { ...openChoice(choice), criterion: "cv" },
      cv,
    );
    return scores.edf < solution.scores.edf ? new CurveModel({ ...model.parts, coefficients, logLambda }) : model;
  } catch (error) {
    // With one fold held out, the rest may not determine a curve.
    if (error instanceof InputError) return model;
    throw error;
  }
}

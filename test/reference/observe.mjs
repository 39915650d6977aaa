// Splinery's answers in the shape of a case's `expected`, from the public interface alone.
// Fields are functions, so that only those which a case has are computed.
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { sweep } from "splinery";

/**
 * M and log|X₀'X₀|. As λ → ∞, an unweighted Gaussian fit has edf M and covariance φ·N(X₀'X₀)⁻¹N', where N is an
 * orthonormal basis of the penalty's null space.
 */
async function nullSpaceOf({ reference, data, recipe, engine }) {
  const plain = { family: "gaussian", link: "identity", weights: undefined, offset: undefined, trials: undefined };
  const lambda = reference.expected.lambda.map(() => 1e30);
  const stiff = await recipe.fit({ ...reference.model, ...plain }, data, { engine, lambda });
  const { data: entries, shape } = stiff.covariance();
  const covariance = Matrix.from1DArray(...shape, entries).div(stiff.scale);
  const { realEigenvalues } = new EigenvalueDecomposition(covariance, { assumeSymmetric: true });
  const largest = realEigenvalues.sort((a, b) => b - a).slice(0, Math.round(stiff.edf));
  return { dimension: stiff.edf, logDeterminant: -largest.reduce((sum, value) => sum + Math.log(value), 0) };
}

/** For a Gaussian fit the normal equations give β'Sβ = Σ w·r·(fitted − c), for any c. A c near the data saves digits. */
function penalizedDeviance(fit, { reference: { model }, data }) {
  const fitted = fit.fitted();
  const terms = fit.residuals().map((r, i) => (data[model.weights]?.[i] ?? 1) * r * (fitted[i] - fitted[0]));
  return terms.reduce((sum, term) => sum + term, fit.deviance);
}

function observeCriterion(fit, trial) {
  const { name, value } = fit.criterion;
  let found;
  const nullSpace = () => (found ??= nullSpaceOf(trial));
  return {
    name: name.toUpperCase(),
    value,
    invariant: async () => value - (await nullSpace()).logDeterminant / 2,
    nullSpaceDim: async () => (await nullSpace()).dimension,
    async scale() {
      if (trial.reference.model.family !== "gaussian") return fit.scale;
      return penalizedDeviance(fit, trial) / (fit.n - (name === "reml" ? (await nullSpace()).dimension : 0));
    },
  };
}

function observeTerms(fit, grid) {
  let end = fit.parametric.length;
  return fit.terms.map(({ label, k, lambda, edf, atBoundary }) => {
    end += k;
    const band = (derivative) => fit.band(grid, { include: label, derivative });
    return {
      label,
      lambda,
      lambdaAtBoundary: lambda.map(() => atBoundary),
      edf,
      coefficients: fit.coefficients.slice(end - k, end),
      fit: () => band(0).estimate,
      se: () => band(0).se,
      derivative: () => band(1).estimate,
      derivativeSe: () => band(1).se,
      sd: () => Math.sqrt(fit.scale / lambda[0]),
    };
  });
}

async function observeSweep(fit, lambda) {
  const scores = await sweep(fit, { lambda, folds: fit.n });
  const { ml } = await sweep(await fit.refit({ criterion: "ml" }), { lambda });
  const { edf, deviance: rss, gcv, cv: loocv, reml } = scores;
  return { lambda: scores.lambda, edf, rss, gcv, loocv, reml, ml };
}

export function observe(fit, trial) {
  const { grid, expected } = trial.reference;
  const terms = observeTerms(fit, grid);
  const random = trial.reference.model.terms.filter(({ type }) => type === "random").map(({ label }) => label);
  const whole = { scale: "link", ...(random.length > 0 && { exclude: random }) };
  return {
    lambda: fit.lambda,
    lambdaAtBoundary: terms.flatMap((term) => term.lambdaAtBoundary),
    edf: fit.edf,
    scale: fit.scale,
    deviance: fit.deviance,
    criterion: observeCriterion(fit, trial),
    parametric: fit.parametric,
    fit: () => fit.predict(grid, whole),
    se: () => fit.band(grid, whole).se,
    seFrequentist: () => fit.band(grid, { ...whole, frequentist: true }).se,
    terms,
    sweep: () => observeSweep(fit, expected.sweep.lambda),
  };
}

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

/**
 * The score equations give β'Sβ = Σ w·r·(η − c) for any c, with r the working residual, if the working weights are the
 * prior ones: for a Gaussian fit, or a gamma fit with the log link. A c near the data saves digits.
 */
function penalizedDeviance(fit, { reference: { model }, data }) {
  const eta = model.link === "log" ? fit.fitted().map(Math.log) : fit.fitted();
  const terms = fit
    .residuals({ type: "working" })
    .map((r, i) => (data[model.weights]?.[i] ?? 1) * r * (eta[i] - eta[0]));
  return terms.reduce((sum, term) => sum + term, fit.deviance);
}

/** log ν − ψ(ν). */
function digammaGap(shape) {
  if (shape < 30) return digammaGap(shape + 1) + 1 / shape - Math.log1p(1 / shape);
  return 1 / (2 * shape) + 1 / (12 * shape ** 2) - 1 / (120 * shape ** 4) + 1 / (252 * shape ** 6);
}

/** The root of the gamma likelihood's derivative in φ, with `free` dimensions integrated out. */
function gammaScale(penalized, n, free) {
  let scale = penalized / n;
  for (let i = 0; i < 50; i++) scale *= penalized / (2 * n * digammaGap(1 / scale) - free * scale);
  return scale;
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
      const { family } = trial.reference.model;
      if (family !== "gaussian" && family !== "gamma") return fit.scale;
      const free = name === "reml" ? (await nullSpace()).dimension : 0;
      const penalized = penalizedDeviance(fit, trial);
      return family === "gamma" ? gammaScale(penalized, fit.n, free) : penalized / (fit.n - free);
    },
  };
}

/** A term has one flag for all its λ. It must be up if any of the case's is, and down if none is. */
const flagsFor = (lambda, atBoundary, wanted = []) =>
  lambda.map((_, i) => atBoundary && (wanted[i] || !wanted.includes(true)));

function observeTerms(fit, grid, expected) {
  let end = fit.parametric.length;
  return fit.terms.map(({ label, k, lambda, edf, atBoundary, sd }, index) => {
    end += k;
    const band = (derivative) => fit.band(grid, { include: label, derivative });
    return {
      label: label.replace(/^re\(/, "s("),
      lambda,
      lambdaAtBoundary: flagsFor(lambda, atBoundary, expected.terms?.[index]?.lambdaAtBoundary),
      edf,
      coefficients: fit.coefficients.slice(end - k, end),
      fit: () => band(0).estimate,
      se: () => band(0).se,
      derivative: () => band(1).estimate,
      derivativeSe: () => band(1).se,
      sd,
    };
  });
}

async function observeSweep(fit, lambda) {
  const scores = await sweep(fit, { lambda, folds: fit.n });
  const { ml } = await sweep(await fit.refit({ criterion: "ml" }), { lambda });
  const { edf, deviance: rss, gcv, cv: loocv, reml } = scores;
  return { lambda: scores.lambda, edf, rss, gcv, loocv, reml, ml };
}

/** The cases' data hold their factors as factors already. */
const parametricOf = (fit) =>
  fit.parametric.map((row) => ({ ...row, name: row.name.replace(/^factor\((.*)\)/, "$1") }));

export function observeMixed(fit) {
  const effects = fit.coefficients.slice(fit.parametric.length);
  return {
    scale: fit.scale,
    criterion: { name: fit.criterion.name.toUpperCase(), value: fit.criterion.value },
    parametric: fit.parametric,
    covariance: fit.terms[0].covariance,
    randomIntercepts: effects.filter((_, i) => i % 2 === 0),
    randomSlopes: effects.filter((_, i) => i % 2 === 1),
  };
}

export function observe(fit, trial) {
  const { grid, expected } = trial.reference;
  const terms = observeTerms(fit, grid, expected);
  const random = fit.terms.filter(({ sd }) => sd !== undefined).map(({ label }) => label);
  const whole = { scale: "link", ...(random.length > 0 && { exclude: random }) };
  return {
    lambda: fit.lambda,
    lambdaAtBoundary: terms.flatMap((term) => term.lambdaAtBoundary),
    edf: fit.edf,
    scale: fit.scale,
    deviance: fit.deviance,
    logPartialLikelihood: fit.logLik,
    theta: fit.theta,
    criterion: observeCriterion(fit, trial),
    parametric: parametricOf(fit),
    fit: () => fit.predict(grid, whole),
    se: () => fit.band(grid, whole).se,
    seFrequentist: () => fit.band(grid, { ...whole, frequentist: true }).se,
    terms,
    sweep: () => observeSweep(fit, expected.sweep.lambda),
  };
}

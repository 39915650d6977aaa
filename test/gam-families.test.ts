import { createEngine, gam } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { FAMILY_CASES, responses } from "./support/responses.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const data = responses();
const TERMS = 's(x, bs="cr", k=8) + s(z, bs="cr", k=6)';

// From mgcv 1.9-4, by REML with scalePenalty = FALSE and Pearson's scale: the criterion, edf, scale, deviance and
// log-likelihood, and η with its standard error at x = 0.3, z = 0.6. Gamma's log-likelihood is dgamma's at its best scale.
const IN_MGCV = {
  "gaussian identity": [227.745, 10.713816, 3.9224909, 428.67406, -210.82974, 10.986136, 0.36798724],
  "gaussian log": [206.78382, 11.200067, 2.3900111, 260.03305, -180.83645, 2.3365277, 0.034058426],
  "gaussian inverse": [220.10745, 10.749674, 2.7143273, 296.54114, -188.71909, 0.10135497, 0.0038573625],
  "binomial logit": [161.89191, 6.5003774, 1, 117.49521, -153.7816, -0.047973204, 0.1789154],
  "binomial probit": [163.52818, 6.520639, 1, 117.61069, -153.83934, -0.028766458, 0.11002513],
  "binomial cloglog": [162.48344, 6.1470598, 1, 118.17262, -154.1203, -0.41772033, 0.12573833],
  "binomial log": [163.74979, 5.9974683, 1, 119.48035, -154.77417, -0.77602417, 0.092510835],
  "quasibinomial logit": [-27.159794, 6.4389484, 0.86778086, 117.5886, NaN, -0.04655258, 0.16531407],
  "quasibinomial probit": [-25.526391, 6.457298, 0.87069672, 117.70509, NaN, -0.027981787, 0.10180106],
  "quasibinomial cloglog": [-26.573815, 6.1137708, 0.86369771, 118.2137, NaN, -0.41932904, 0.11669539],
  "quasibinomial log": [-25.331805, 5.9540994, 0.86244058, 119.53837, NaN, -0.77728769, 0.085827647],
  "poisson log": [589.0856, 9.581093, 1, 223.57251, -570.67707, 2.3052984, 0.058351801],
  "poisson identity": [587.29352, 8.9964429, 1, 234.34626, -576.06395, 11.576521, 0.51118252],
  "poisson sqrt": [588.20511, 9.3038503, 1, 225.12672, -571.45418, 3.2982799, 0.085176814],
  "quasipoisson log": [139.02374, 8.2405529, 5.8656895, 661.41668, NaN, 2.2055212, 0.1394384],
  "quasipoisson identity": [135.37689, 7.9677426, 6.2632115, 693.39878, NaN, 10.475153, 1.1650769],
  "quasipoisson sqrt": [139.0326, 8.2205452, 6.0103035, 672.98098, NaN, 3.1182867, 0.19995295],
  "gamma log": [334.57978, 8.7512812, 0.36629143, 44.591544, -319.41721, 2.3997059, 0.097939518],
  "gamma inverse": [346.58389, 8.4186659, 0.39771842, 49.615971, -326.06767, 0.1043423, 0.011002226],
  "gamma identity": [330.56559, 8.8531571, 0.38908235, 45.603201, -320.81253, 11.672592, 0.99836365],
  "negative-binomial log": [687.96922, 9.6356303, 1, 249.79594, -671.20625, 2.1928919, 0.10943168],
  "negative-binomial identity": [685.8415, 9.5576158, 1, 256.62447, -674.62052, 10.518091, 0.92151595],
  "negative-binomial sqrt": [688.50627, 9.6401695, 1, 252.353, -672.48478, 3.1159942, 0.15608557],
};

test.each(FAMILY_CASES)("$name matches mgcv", async ({ name, response, options }) => {
  const fit = await gam(`${response} ~ ${TERMS}`, data, { ...options, engine });
  const [reml, edf, scale, deviance, logLik, eta, se] = IN_MGCV[name];
  const at = { x: [0.3], z: [0.6] };
  expect(fit.diagnostics).toMatchObject({ converged: true, warnings: [] });
  expectClose(fit.criterion.value, reml, 1e-7);
  expectClose(fit.edf, edf, 1e-5);
  expectClose(fit.scale, scale, 1e-5);
  expectClose(fit.deviance, deviance, 1e-5);
  expect(fit.predict(at, { scale: "link" })[0]).toBeCloseTo(eta, 4);
  expectClose(fit.band(at, { scale: "link" }).se, [se], 1e-5);
  if (Number.isNaN(logLik)) expect([fit.logLik, fit.aic]).toEqual([Number.NaN, Number.NaN]);
  else {
    expectClose(fit.logLik, logLik, 1e-6);
    expectClose(fit.aic, 2 * (edf + +(scale !== 1) - logLik), 1e-6);
  }
});

test.each([
  ["reml", 3.74187524, 349.759291, 7.7718137, -338.568241],
  ["ml", 3.89624693, 346.450176, 7.74817433, -338.515339],
])("θ by %s matches mgcv's nb(), and counts in the AIC", async (criterion, theta, value, edf, logLik) => {
  const fit = await gam(`spread ~ ${TERMS}`, data, { family: "negative-binomial", criterion, engine });
  expectClose(fit.theta, theta, 1e-5);
  expectClose(fit.criterion.value, value, 1e-8);
  expectClose(fit.edf, edf, 1e-5);
  expectClose(fit.aic, 2 * (edf + 1 - logLik), 1e-6);
});

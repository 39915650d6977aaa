// The rule of thumb (Fan and Gijbels 4.3 and 5.56): noise and curvature from one polynomial three degrees higher.
import { LOCAL_KERNELS } from "../../../math/local/kernels.ts";
import { polynomialAt } from "../../../math/local/window.ts";
import { factorial } from "../../../math/special.ts";
import { evenlySpaced, sum } from "../../../math/vector.ts";
import { localNoise } from "../errors.ts";
import { Smoother } from "../smoother.ts";
import { kernelConstants } from "./constants.ts";
import type { Target } from "./ladder.ts";

/** Undefined if the data cannot tell. It is at most the range of x. */
export function ruleOfThumb({ sites, form, derivative, interval, scale }: Target): number | undefined {
  const { degree, family } = form;
  const [x] = sites.axes;
  if (x.length < degree + 4) return undefined;
  const [range, middle] = [x[x.length - 1] - x[0], (x[0] + x[x.length - 1]) / 2];
  const whole = { kernel: LOCAL_KERNELS.uniform, degree: degree + 3, family };
  const global = new Smoother(sites, whole, (_, out) => void out.fill(range));
  global.moveTo([[middle]], 0);
  const { taylor } = global.solver;
  const [low, high] = interval ?? [x[0], x[x.length - 1]];
  const bend = taylor.slice(degree + 1).map((value, j) => (value * factorial(degree + 1 + j)) / factorial(j));
  const curvature = sum(
    x.map((at, s) => (at >= low && at <= high ? sites.mass[s] * polynomialAt(bend, at - middle) ** 2 : 0)),
  );
  const variances = evenlySpaced(low, high, 201).map((at) => {
    const [mean, slope] = family.meanAt(polynomialAt(taylor, at - middle));
    return family.variance(mean) / slope ** 2;
  });
  const noise = ((scale ?? localNoise(global).scale) * (high - low) * sum(variances)) / variances.length;
  const { bandwidth } = kernelConstants(form.kernel, degree, derivative);
  const chosen = Math.min(bandwidth * (noise / curvature) ** (1 / (2 * degree + 3)), range);
  return chosen > 1e-6 * range ? chosen : undefined;
}

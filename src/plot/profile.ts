// The criterion along each λ, over the range in which λ still changes the curve.
import { type Fit, type Sweep, sweep } from "../index.ts";
import { evenlySpaced } from "../math/vector.ts";

const SCOUTED_DECADES = 30;
/** The range ends where edf is this near its limit: at the rough end as a share, at the smooth end in edf. */
const ROUGH_END = 0.03;
const SMOOTH_END = 0.02;

const powersOfTen = (from: number, to: number, count: number): Float64Array =>
  evenlySpaced(from, to, count).map((power) => 10 ** power);

/** Sweeps one λ, with the others held at the fit's. */
function along(fit: Fit, penalty: number, values: Float64Array): Promise<Sweep> {
  return sweep(fit, { lambda: fit.lambda.map((value, p) => (p === penalty ? values : [value])) });
}

async function decadesOf(scout: Fit, penalty: number): Promise<[number, number]> {
  const centre = Math.log10(scout.lambda[penalty]);
  const values = powersOfTen(centre - SCOUTED_DECADES, centre + SCOUTED_DECADES, 4 * SCOUTED_DECADES + 1);
  const { edf } = await along(scout, penalty, values);
  const usable = edf.filter(Number.isFinite);
  const [least, most] = [Math.min(...usable), Math.max(...usable)];
  const first = edf.findIndex((value) => value < most - ROUGH_END * (most - least));
  const last = edf.findLastIndex((value) => value > least + SMOOTH_END);
  if (first < 0 || last <= first) return [centre - 3, centre + 3];
  return [Math.log10(values[first]) - 0.5, Math.log10(values[last]) + 0.5];
}

/** A sweep for each penalty, of `count` values each. */
export async function profileCriterion(fit: Fit, count: number): Promise<Sweep[]> {
  // A given λ may be 0 or far out, and cross-validation is slow, so the range is found from a REML fit.
  const scout = await fit.refit({ criterion: "reml" });
  const sweeps: Sweep[] = [];
  for (let p = 0; p < fit.lambda.length; p++) {
    let [low, high] = await decadesOf(scout, p);
    const chosen = Math.log10(fit.lambda[p]);
    if (chosen > low - SCOUTED_DECADES && chosen < high + SCOUTED_DECADES) {
      [low, high] = [Math.min(low, chosen - 1), Math.max(high, chosen + 1)];
    }
    sweeps.push(await along(fit, p, powersOfTen(low, high, Math.max(2, count))));
  }
  return sweeps;
}

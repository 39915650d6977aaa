// The simulation of Fan and Li (2004, §4). A subject keeps its covariates over time. The paper leaves that open, but
// drawing them anew at each visit gives standard errors that are 0.6 of the published ones.
import { generator } from "./data.mjs";

export const BETA = [3, 1.5, 0, 0, 2, 0, 0, 0];
export const NAMES = BETA.map((_, j) => `x${j + 1}`);
export const MODEL = { response: "y", time: "t", subject: "id", covariates: NAMES };
export const baselineAt = (t, span) => span * Math.sqrt(t / span);

/** Normal, with correlation 0.5 to the power of the distance between two. */
function covariates(random) {
  let last = random.normal();
  return BETA.map((_, j) => (last = j === 0 ? last : 0.5 * last + Math.sqrt(0.75) * random.normal()));
}

function poissonTimes(random, span, factor) {
  const rate = (factor * -Math.log(random.uniform() * random.uniform())) / 2;
  const [end, times] = [span * random.uniform(), []];
  for (let t = 0; t <= end; t += -Math.log(random.uniform()) / rate) times.push(t);
  return times;
}

const counting = (length) => Array.from({ length }, (_, i) => i);

/** One subject's times. In case II the rate follows the first covariate. */
const SCHEDULES = {
  I: (random, span) => poissonTimes(random, span, 1),
  II: (random, span, x) => poissonTimes(random, span, Math.exp(0.5 * x[0])),
  III: (random, span) => counting(1 + Math.floor(span * random.uniform())),
  IV: (random, span) =>
    counting(span)
      .filter((t) => t === 0 || random.uniform() < 0.4)
      .map((t) => t && t + 2 * random.uniform() - 1)
      .sort((a, b) => a - b),
  "ten visits": (random, span) => counting(10).map((i) => (span * (i + random.uniform())) / 10),
};

export function simulate(schedule, subjects, span, seed, redrawn = false) {
  const random = generator(seed);
  const data = Object.fromEntries(["id", "t", "y", ...NAMES].map((name) => [name, []]));
  for (let id = 0; id < subjects; id++) {
    let x = covariates(random);
    let [error, before] = [0, -Infinity];
    for (const t of SCHEDULES[schedule](random, span, x)) {
      if (redrawn) x = covariates(random);
      const kept = Math.exp(-2 * (t - before));
      [error, before] = [kept * error + Math.sqrt(1 - kept ** 2) * random.normal(), t];
      data.id.push(id);
      data.t.push(t);
      data.y.push(x.reduce((sum, value, j) => sum + BETA[j] * value, baselineAt(t, span) + error));
      for (const [j, name] of NAMES.entries()) data[name].push(x[j]);
    }
  }
  return data;
}

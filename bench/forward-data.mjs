// Many candidates, of which five matter: two curves, two lines and a factor.
import { generator, tabulate } from "./data.mjs";

export const REAL = ["x1", "x2", "x3", "x4", "group"];
const GROUPS = { a: 0, b: 0.8, c: -0.6 };

function poisson(mean, { uniform }) {
  let count = 0;
  for (let product = uniform(); product > Math.exp(-mean); product *= uniform()) count++;
  return count;
}

const RESPONSES = {
  gaussian: (eta, random) => eta + 0.7 * random.normal(),
  binomial: (eta, random) => +(random.uniform() < 1 / (1 + Math.exp(-1.5 * eta))),
  poisson: (eta, random) => poisson(Math.exp(0.8 + 0.6 * eta), random),
};

/** A table of `y`, `group`, and the numbers x1, x2, …, each uniform from −1 to 1. */
export function manyCandidates(rows, numbers, family = "gaussian", seed = 1) {
  const random = generator(seed);
  const x = tabulate(numbers, () => tabulate(rows, () => 2 * random.uniform() - 1));
  const group = tabulate(rows, () => "abc"[Math.floor(3 * random.uniform())]);
  const y = tabulate(rows, (i) => {
    const eta = Math.sin(4 * x[0][i]) + 2.4 * x[1][i] ** 2 - 0.8 + x[2][i] - 0.7 * x[3][i] + GROUPS[group[i]];
    return RESPONSES[family](eta, random);
  });
  return { y, group, ...Object.fromEntries(x.map((column, j) => [`x${j + 1}`, column])) };
}

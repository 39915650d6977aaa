// Seeded curve problems that are hard on float32.
import { generator, linspace, truth } from "./data.ts";

const DESIGNS = {
  even: (_, i, n) => i / (n - 1),
  random: (random) => random.uniform(),
  gap: (random, i) => 0.3 * random.uniform() + (i % 2 ? 0.7 : 0),
  ties: (random, i) => (i < 12 ? i : Math.floor(12 * random.uniform())) / 11,
  skewed: (random) => random.uniform() ** 4,
  clustered: (random, i) => (i % 3 ? random.uniform() : 0.4 + 1e-3 * random.uniform()),
};

const RESPONSES = {
  noisy: [truth, 0.3],
  precise: [truth, 0.01],
  clean: [truth, 1e-6],
  noise: [() => 0, 1],
  line: [(x) => 3 * x, 0.1],
  cleanLine: [(x) => 3 * x, 1e-7],
  exactLine: [(x) => 3 * x, 0],
  twoScales: [(x) => Math.sin(4 * x) + 0.2 * Math.sin(60 * x), 0.3],
};

/** `term` holds the basis, degree and order. An ordinary problem has noisy data, well spread, and a moderate k. */
export function curveProblem(term, seed, { ordinary = false, sizes = [8, 12, 20, 40, 40, 100, 400] } = {}) {
  const random = generator(7919 * seed + 13);
  const pick = (list) => list[Math.floor(random.uniform() * list.length)];
  const k = pick(ordinary ? [10, 20, 40] : sizes);
  const n = pick(ordinary ? [200, 1000] : [7, 15, 60, 200, 200, 1000, 3000]);
  const design = pick(ordinary ? ["even", "random"] : Object.keys(DESIGNS));
  const response = pick(ordinary ? ["noisy", "noise", "line", "twoScales"] : ["noisy", ...Object.keys(RESPONSES)]);
  const weightDecades = pick(ordinary ? [0, 1] : [0, 0, 2, 6]);
  const knots = ordinary ? undefined : pick(["uniform", "quantile"]);
  const x = Array.from({ length: n }, (_, i) => DESIGNS[design](random, i, n));
  const weights = weightDecades ? x.map(() => 10 ** (weightDecades * (random.uniform() - 0.5))) : undefined;
  const [curve, sd] = RESPONSES[response];
  const draw = () => x.map((at, i) => 5 + curve(at) + (sd * random.normal()) / Math.sqrt(weights?.[i] ?? 1));
  return {
    label: `${JSON.stringify(term)} seed ${seed}: k ${k}, n ${n}, ${design}, ${knots}, ${response}, weights ${weightDecades}`,
    x,
    draw,
    isExact: sd === 0,
    scale: Math.max(sd, 1e-9) ** 2,
    grid: linspace(Math.min(...x), Math.max(...x), 41),
    options: { ...term, k, knots, weights },
    pick,
  };
}

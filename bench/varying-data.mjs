// The simulated designs of two papers on varying coefficients.
import { generator, tabulate } from "./data.mjs";

/** Gives what draws a Gaussian process with covariance sd²·exp(−|t − s|), at increasing times. */
function markov(random, sd) {
  let [before, value] = [-Infinity, 0];
  return (t) => {
    const kept = Math.exp(before - t);
    [before, value] = [t, kept * value + sd * Math.sqrt(1 - kept ** 2) * random.normal()];
    return value;
  };
}

/** Wang, Li and Huang (2008, §6): three of 23 covariates matter. */
export const SELECTION = {
  covariates: tabulate(23, (j) => `x${j + 1}`),
  curves: [
    (t) => 15 + 20 * Math.sin((Math.PI * t) / 60),
    (t) => 2 - 3 * Math.cos((Math.PI * (t - 25)) / 15),
    (t) => 6 - 0.2 * t,
    (t) => -4 + (20 - t) ** 3 / 2000,
  ],
  draw(seed, subjects, noise) {
    const random = generator(seed);
    return tabulate(subjects, (id) => {
      const times = tabulate(30, (j) => j + 0.5 + random.uniform()).filter(() => random.uniform() > 0.6);
      const [error, ...idle] = tabulate(21, () => markov(random, 2));
      return times.map((t) => {
        const first = t / 10 + 2 * random.uniform();
        const active = [first, Math.sqrt((1 + first) / (2 + first)) * random.normal(), +(random.uniform() < 0.6)];
        const mean = [1, ...active].reduce((sum, x, j) => sum + x * this.curves[j](t), 0);
        const cells = [...active, ...idle.map((draw) => draw(t))].map((x, j) => [this.covariates[j], x]);
        return { id, t, y: mean + noise * (error(t) + 2 * random.normal()), ...Object.fromEntries(cells) };
      });
    }).flat();
  },
};

/** Chiang, Rice and Wu (2001, §5): two covariates that are constant within subjects. */
export const COMPONENTS = {
  covariates: ["x1", "x2"],
  curves: [
    (t) => 3.5 + 6.5 * Math.sin((Math.PI * t) / 60),
    (t) => -0.2 - 1.6 * Math.cos(((t - 30) * Math.PI) / 60),
    (t) => 0.25 - 0.0074 * ((30 - t) / 10) ** 3,
  ],
  draw(seed, subjects) {
    const random = generator(seed);
    return tabulate(subjects, (id) => {
      const [x1, x2, error] = [+(random.uniform() < 0.5), 2 * random.normal(), markov(random, 0.25)];
      const mean = (t) => this.curves[0](t) + x1 * this.curves[1](t) + x2 * this.curves[2](t);
      const times = tabulate(31, (t) => t).filter(() => random.uniform() < 0.4);
      return times.map((t) => ({ id, t, x1, x2, y: mean(t) + error(t) }));
    }).flat();
  },
};

export const COHORT_CURVES = [(t) => Math.sin(6 * t), (t) => t ** 2, (t) => Math.cos(4 * t), () => 0];

/** Ten visits a subject, with a random level each. `a` is constant within a subject, and `c` has no effect. */
export function cohort(subjects, seed = 1) {
  const random = generator(seed);
  const [own, level] = [0, 1].map(() => tabulate(subjects, random.normal));
  const column = (value) => tabulate(10 * subjects, value);
  const id = column((row) => row % subjects);
  const [t, b, c] = [column(random.uniform), column(random.normal), column(random.normal)];
  const a = id.map((subject) => own[subject]);
  const [base, ofA, ofB] = COHORT_CURVES;
  const y = t.map((time, i) => base(time) + a[i] * ofA(time) + b[i] * ofB(time) + level[id[i]] + random.normal());
  return { id, t, a, b, c, y };
}

/** The cohort with most subjects seen a few times and some seen often, and errors that are correlated over time. */
export function unevenCohort(subjects, seed) {
  const random = generator(seed);
  return tabulate(subjects, (id) => {
    const [a, level, error] = [random.normal(), random.normal(), markov(random, 1)];
    const visits = Math.min(30, Math.ceil(-5 * Math.log(1 - random.uniform())));
    return [...tabulate(visits, random.uniform)]
      .sort((early, late) => early - late)
      .map((t) => {
        const [b, c] = [random.normal(), random.normal()];
        const mean = [1, a, b, c].reduce((sum, x, j) => sum + x * COHORT_CURVES[j](t), 0);
        return { id, t, a, b, c, y: mean + level + error(5 * t) };
      });
  }).flat();
}

export const COHORT_MODEL = { response: "y", time: "t", subject: "id", covariates: ["a", "b", "c"] };

import { generator } from "./data.ts";

/** Shuffled rows. Subject 0 has one visit, unless all have the same `balanced` times. */
export function subjectRows(subjects, visits, { seed = 5, balanced = false } = {}) {
  const { uniform, normal } = generator(seed);
  const rows = Array.from({ length: subjects }, (_, id) => {
    const [level, tilt, wave] = [normal(), normal(), normal()];
    const group = id % 2 ? "treated" : "control";
    const count = balanced ? visits : id === 0 ? 1 : visits - (id % 3);
    return Array.from({ length: count }, (__, visit) => {
      const t = balanced ? (2 * visit) / (visits - 1) : 2 * uniform();
      const mean =
        Math.sin(3 * t) + (id % 2) * t * t * 0.4 + level + 0.8 * tilt * (t - 1) + 0.25 * wave * Math.cos(3 * t);
      const hits = Array.from({ length: 12 }, () => +(uniform() < 1 / (1 + Math.exp(-mean)))).reduce((a, b) => a + b);
      return { id, group, t, y: mean + 0.25 * normal(), hits, trials: 12, w: 0.5 + uniform(), order: uniform() };
    });
  });
  return rows.flat().sort((a, b) => a.order - b.order);
}

import { generator } from "./data.ts";

/** A surface over u, v and w, with a factor g, a number z, and a response of each kind. */
export function surfaceData(n = 240, seed = 3) {
  const { uniform, normal } = generator(seed);
  const column = (valueAt) => Array.from({ length: n }, (_, i) => valueAt(i));
  const [u, v, w, z] = [1, 3, 1, 2].map((width, j) => column(() => j + width * uniform()));
  const g = column((i) => "ab"[i % 2]);
  const eta = column((i) => Math.sin(5 * u[i]) * Math.cos(1.5 * v[i]) + 4 * (w[i] - 2.5) ** 2 * u[i]);
  return {
    ...{ u, v, w, z, g },
    y: column((i) => eta[i] + 0.3 * normal()),
    count: column((i) => Math.max(0, Math.round(Math.exp(1.5 + eta[i]) + Math.exp((1.5 + eta[i]) / 2) * normal()))),
    hit: column((i) => +(uniform() < 1 / (1 + Math.exp(-2 * eta[i])))),
    time: column((i) => -Math.log(uniform()) / Math.exp(eta[i])),
    died: column(() => +(uniform() < 0.8)),
  };
}

export const asCsv = (table) =>
  [Object.keys(table), ...Object.values(table)[0].map((_, i) => Object.values(table).map((own) => own[i]))].join("\n");

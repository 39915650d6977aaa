// The partial likelihood from its definition: every risk set is listed, and centred on its own mean.
import { generator } from "./data.ts";
import { dot } from "./model-data.ts";

/** `rowAt(i, t)` is row i of the design at time t. */
export function denseCox({ start, stop, event, stratum, weights }, rowAt, beta, ties) {
  const everyone = [...stop.keys()];
  const weightOf = (i) => weights?.[i] ?? 1;
  const score = beta.map(() => 0);
  const information = beta.map(() => beta.map(() => 0));
  const expected = stop.map(() => 0);
  let logLik = 0;
  for (const first of everyone) {
    const peers = everyone.filter((i) => stratum?.[i] === stratum?.[first]);
    const time = stop[first];
    const failing = peers.filter((i) => event[i] && stop[i] === time);
    if (failing[0] !== first) continue;
    const atRisk = peers.filter((i) => (start?.[i] ?? -1) < time && time <= stop[i]);
    const rows = atRisk.map((i) => rowAt(i, time));
    const eta = rows.map((row) => dot(row, beta));
    const top = Math.max(...eta);
    const meanWeight = failing.reduce((sum, i) => sum + weightOf(i), 0) / failing.length;
    failing.forEach((own, k) => {
      const left = (i) => (ties === "efron" && failing.includes(i) ? 1 - k / failing.length : 1);
      const risks = atRisk.map((i, l) => left(i) * weightOf(i) * Math.exp(eta[l] - top));
      const total = risks.reduce((a, b) => a + b);
      const mean = beta.map((_, a) => rows.reduce((sum, row, l) => sum + risks[l] * row[a], 0) / total);
      const place = atRisk.indexOf(own);
      logLik += weightOf(own) * (eta[place] - top) - meanWeight * Math.log(total);
      for (const a of beta.keys()) score[a] += weightOf(own) * rows[place][a] - meanWeight * mean[a];
      rows.forEach((row, l) => {
        const share = (meanWeight * risks[l]) / total;
        expected[atRisk[l]] += share / weightOf(atRisk[l]);
        for (let a = 0; a < row.length; a++)
          for (let b = 0; b < row.length; b++) information[a][b] += share * (row[a] - mean[a]) * (row[b] - mean[b]);
      });
    });
  }
  return { logLik, score, information, martingale: event.map((own, i) => own - expected[i]) };
}

/** With ties and late entry. x acts along a curve, and the effect of z fades with time. */
export function survivalData(n, seed = 1) {
  const { uniform, normal } = generator(seed);
  const column = (value) => Array.from({ length: n }, (_, i) => value(i));
  const [x, u, z] = [column(uniform), column(normal), column(() => +(uniform() < 0.5))];
  const start = column(() => (uniform() < 0.5 ? 0 : Math.floor(8 * uniform())));
  const stop = column((i) => {
    const rate = (time) => 0.04 * Math.exp(1.5 * Math.sin(6 * x[i]) + 0.4 * u[i] + 2.5 * z[i] * Math.exp(-time / 6));
    let time = start[i] + 1;
    while (time < 40 && uniform() < Math.exp(-rate(time))) time++;
    return time;
  });
  return {
    x,
    u,
    z,
    start,
    stop,
    event: column((i) => +(stop[i] < 40 && uniform() < 0.85)),
    arm: column(() => "abc"[Math.floor(3 * uniform())]),
    stratum: column((i) => ["north", "south"][i % 2]),
    centre: column(() => `c${Math.floor(8 * uniform())}`),
    weights: column(() => 0.3 + 2 * uniform()),
  };
}

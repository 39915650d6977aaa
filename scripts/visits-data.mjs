// Simulates examples/visits.csv. examples/README.md states the model.
import { writeFileSync } from "node:fs";

let state = 1;
function uniform() {
  state = (state * 48271) % 2147483647;
  return state / 2147483647;
}
const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());

const lines = ["id,years,cd4,smokes,age,before"];
for (let id = 1; id <= 60; id++) {
  const own = 2 * normal();
  const [smokes, age, before] = [id % 2, Math.round(35 + 7 * normal()), Math.round(42 + 8 * normal())];
  for (let visit = 0; visit < 8; visit++) {
    const years = Math.round(50 * (visit + uniform())) / 100;
    const cd4 = 38 - 6 * Math.min(years, 2) + (0.8 - 0.1 * years) * (before - 42) + own + 2 * normal();
    lines.push([id, years, cd4.toFixed(1), smokes, age, before].join(","));
  }
}
writeFileSync(new URL("../examples/visits.csv", import.meta.url), `${lines.join("\n")}\n`);

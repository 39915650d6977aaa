// The sandwich covariance of the coefficients and the baseline together (Fan and Li 2004, eq. 17 and §2.6). A subject
// moves the coefficients by A⁻¹ times its score. It moves the baseline by the smooth of its residuals, less the trend of
// the covariates times the first move, which the paper leaves out.
import type { Run } from "../../../engine/run.ts";
import { pointWeights } from "../../../math/local/window.ts";
import { addAt, dotAt } from "../../../math/runs.ts";
import { groupBy } from "../../../math/vector.ts";
import type { GroupSolver } from "../sums/group-solver.ts";
import { scoreInflater } from "../sums/jackknife.ts";
import { compress, type Root, solveKept } from "../sums/sandwich.ts";
import { rootOf } from "./gram.ts";
import { localLine, type Profile } from "./profile.ts";
import type { PartialRows } from "./rows.ts";

/** Subject by subject. */
function scoresOf({ subject, subjects, counted }: PartialRows, { columns }: Profile, residuals: Float64Array) {
  const size = columns.length - 1;
  const scores = new Float64Array(subjects * size);
  for (let row = 0; row < counted; row++)
    for (let j = 0; j < size; j++) scores[subject[row] * size + j] += columns[j][row] * residuals[row];
  return scores;
}

/** Of the unpenalized estimate. */
export async function anchorErrors(run: Run, rows: PartialRows, profile: Profile, solver: GroupSolver) {
  const size = profile.anchor.length;
  const scores = scoresOf(rows, profile, profile.columns[size]);
  const meat = await compress(run, rows.subjects, size, (i) => scores.subarray(i * size, (i + 1) * size));
  const root = meat.map((v) => solveKept(solver, v));
  return profile.anchor.map((_, j) => Math.hypot(...root.map((v) => v[j])));
}

/** Turns each score into the jackknife's. */
async function inflate(run: Run, rows: PartialRows, profile: Profile, solver: GroupSolver, scores: Float64Array) {
  const { columns, gram, anchor } = profile;
  const { order, starts } = groupBy(rows.subject.subarray(0, rows.counted), rows.subjects);
  const inflateOne = scoreInflater(gram, solver);
  await run.loop(rows.subjects, (subject) =>
    inflateOne(
      starts[subject + 1] - starts[subject],
      (i) => anchor.map((_, j) => columns[j][order[starts[subject] + i]]),
      scores.subarray(subject * anchor.length, (subject + 1) * anchor.length),
    ),
  );
}

/** Σ vv' over the subjects, where v is the score and then the sum of the residuals at each node. Most of those are 0. */
async function meatOf(
  run: Run,
  rows: PartialRows,
  profile: Profile,
  scores: Float64Array,
  residuals: Float64Array,
): Promise<Float64Array> {
  const { nodes, anchor } = profile;
  const size = anchor.length + nodes.x.length;
  const { order, starts } = groupBy(rows.subject, rows.subjects);
  const placeOf = new Uint16Array(order.length);
  for (const node of nodes.x.keys()) placeOf.fill(anchor.length + node, nodes.starts[node], nodes.starts[node + 1]);
  const meat = new Float64Array(size * size);
  const places = new Uint32Array(size).map((_, j) => j);
  const values = new Float64Array(size);
  await run.loop(rows.subjects, (subject) => {
    let count = 0;
    for (; count < anchor.length; count++) values[count] = scores[subject * anchor.length + count];
    for (let i = starts[subject]; i < starts[subject + 1]; i++) {
      if (placeOf[order[i]] !== places[count - 1]) {
        places[count] = placeOf[order[i]];
        values[count++] = 0;
      }
      values[count - 1] += residuals[order[i]];
    }
    for (let a = 0; a < count; a++)
      for (let b = 0; b < count; b++) meat[places[a] * size + places[b]] += values[a] * values[b];
  });
  return meat;
}

/** Each vector holds a move of the coefficients, and then one of the smooth of the residuals at each node. */
export async function jointRoot(
  run: Run,
  rows: PartialRows,
  profile: Profile,
  solver: GroupSolver,
  residuals: Float64Array,
  jackknife: boolean,
): Promise<Root> {
  const { nodes, anchor, bandwidth } = profile;
  const size = anchor.length + nodes.x.length;
  const scores = scoresOf(rows, profile, residuals);
  if (jackknife) await run.part(0.5, () => inflate(run, rows, profile, solver, scores));
  const { values, stride } = rootOf(await meatOf(run, rows, profile, scores, residuals), size);
  const windows = Array.from(nodes.x, (time) => pointWeights(nodes, localLine(bandwidth), time));
  const root: Root = [];
  await run.loop(size, (j) => {
    if (values[j * stride] === 0) return;
    const v = new Float64Array(size);
    addAt(v, j, 1, values, j * stride, size - j);
    const smoothed = windows.map(({ start, values: own }) => dotAt(own, 0, v, anchor.length + start, own.length));
    root.push(Float64Array.of(...solveKept(solver, v.subarray(0, anchor.length)), ...smoothed));
  });
  return root;
}

// U'WU and U'Wy under a weight for each subject. Within an interval every entry is a polynomial in the position, so
// the rows are summed into seven moments for each pair of variables, however many basis functions there are.
import shader from "../../../../shaders/subject-sums.wgsl";
import { subjectOfRows } from "../../../data/subjects.ts";
import { type Block, type Kernel, Status, type Step, shared, step } from "../../../engine/job.ts";
import { groupBy } from "../../../math/vector.ts";
import { type DesignShape, POWERS, type SubjectDesign, sizeOf, subjectCount } from "./design.ts";

const MOMENTS = 2 * POWERS - 1;

interface SumsViews {
  values: Float64Array;
  response: Float64Array;
  position: Float64Array;
  pieces: Float64Array;
  subject: Uint32Array;
  /** The rows come by interval, in runs: where each run starts, and each interval's first run. */
  run_starts: Uint32Array;
  first_runs: Uint32Array;
  drawn: Float64Array;
  /** By rows, each with its right-hand side at the end. */
  gram: Float64Array;
}

interface SumsShape extends DesignShape {
  intervals: number;
  runs: number;
  longest: number;
}

/** A variable with each from itself on, the response last. */
const pairsOf = ({ curves, constants }: DesignShape): number => ((curves + constants) * (curves + constants + 3)) / 2;

function addMoments(
  a: Float64Array,
  b: Float64Array,
  weights: Float64Array,
  positions: Float64Array,
  count: number,
  out: Float64Array,
  at: number,
): void {
  let m0 = 0;
  let m1 = 0;
  let m2 = 0;
  let m3 = 0;
  let m4 = 0;
  let m5 = 0;
  let m6 = 0;
  for (let i = 0; i < count; i++) {
    const t = positions[i];
    const square = t * t;
    const zeroth = weights[i] * a[i] * b[i];
    const second = zeroth * square;
    const fourth = second * square;
    m0 += zeroth;
    m1 += zeroth * t;
    m2 += second;
    m3 += second * t;
    m4 += fourth;
    m5 += fourth * t;
    m6 += fourth * square;
  }
  out[at] += m0;
  out[at + 1] += m1;
  out[at + 2] += m2;
  out[at + 3] += m3;
  out[at + 4] += m4;
  out[at + 5] += m5;
  out[at + 6] += m6;
}

/** Adds one interval's moments to the upper triangle. */
function assemble({ pieces, gram }: SumsViews, shape: SumsShape, interval: number, moments: Float64Array): void {
  const { k, curves, constants } = shape;
  const stride = sizeOf(shape) + 1;
  const first = interval * k * POWERS;
  for (let a = 0, m = 0; a < curves + constants; a++) {
    for (let b = a; b <= curves + constants; b++, m += MOMENTS) {
      const column = b < curves ? b * k : curves * k + b - curves;
      if (a >= curves) gram[(curves * k + a - curves) * stride + column] += moments[m];
      for (let c = 0; c < k && a < curves; c++) {
        const [p0, p1, p2, p3] = [
          pieces[first + c * POWERS],
          pieces[first + c * POWERS + 1],
          pieces[first + c * POWERS + 2],
          pieces[first + c * POWERS + 3],
        ];
        const to = (a * k + c) * stride + column;
        const h0 = p0 * moments[m] + p1 * moments[m + 1] + p2 * moments[m + 2] + p3 * moments[m + 3];
        if (b >= curves) {
          gram[to] += h0;
          continue;
        }
        const h1 = p0 * moments[m + 1] + p1 * moments[m + 2] + p2 * moments[m + 3] + p3 * moments[m + 4];
        const h2 = p0 * moments[m + 2] + p1 * moments[m + 3] + p2 * moments[m + 4] + p3 * moments[m + 5];
        const h3 = p0 * moments[m + 3] + p1 * moments[m + 4] + p2 * moments[m + 5] + p3 * moments[m + 6];
        for (let d = a === b ? c : 0, at = first + d * POWERS; d < k; d++, at += POWERS)
          gram[to + d] += h0 * pieces[at] + h1 * pieces[at + 1] + h2 * pieces[at + 2] + h3 * pieces[at + 3];
      }
    }
  }
}

export const subjectSums: Kernel<SumsViews, SumsShape> = {
  name: "subject-sums",
  shader,
  workspace: (shape) => ({
    partial: { kind: "scratch", length: shape.runs * pairsOf(shape) * MOMENTS },
    moments: { kind: "scratch", length: shape.intervals * pairsOf(shape) * MOMENTS },
  }),
  passes: (shape) => [
    { entry: "sum_run", lanes: shape.runs * pairsOf(shape) },
    { entry: "sum_interval", lanes: shape.intervals * pairsOf(shape) },
    { entry: "assemble", lanes: sizeOf(shape) * (sizeOf(shape) + 1) },
  ],
  twin(views, shape) {
    const { values, response, position, subject, run_starts, first_runs, drawn, gram } = views;
    // V8 may hold a size as a double, and would then index with doubles.
    const longest = shape.longest | 0;
    const width = (shape.curves + shape.constants) | 0;
    const size = sizeOf(shape) | 0;
    const moments = new Float64Array(pairsOf(shape) * MOMENTS);
    const gathered = new Float64Array((width + 1) * longest);
    const columns = Array.from({ length: width + 1 }, (_, a) => gathered.subarray(a * longest, (a + 1) * longest));
    const [weights, positions] = [new Float64Array(longest), new Float64Array(longest)];
    const kept = new Uint32Array(longest + 1);

    /** Copies out the rows that have weight. A branch on that would be mispredicted in a third of them. */
    function gatherRun(run: number): number {
      let count = 0;
      for (let row = run_starts[run], end = run_starts[run + 1]; row < end; row++) {
        kept[count] = row;
        count += +(drawn[subject[row]] > 0);
      }
      for (let i = 0; i < count; i++) {
        const row = kept[i];
        weights[i] = drawn[subject[row]];
        positions[i] = position[row];
        for (let a = 0; a < width; a++) gathered[a * longest + i] = values[row * width + a];
        gathered[width * longest + i] = response[row];
      }
      return count;
    }

    function addRun(count: number): void {
      for (let a = 0, at = 0; a < width; a++)
        for (let b = a; b <= width; b++, at += MOMENTS)
          addMoments(columns[a], columns[b], weights, positions, count, moments, at);
    }

    return () => {
      gram.fill(0);
      for (let interval = 0; interval < shape.intervals; interval++) {
        moments.fill(0);
        for (let run = first_runs[interval]; run < first_runs[interval + 1]; run++) addRun(gatherRun(run));
        assemble(views, shape, interval, moments);
      }
      for (let i = 0; i < size; i++) for (let j = 0; j < i; j++) gram[i * (size + 1) + j] = gram[j * (size + 1) + i];
      return Status.fitted;
    };
  },
};

export const gramLength = (design: DesignShape): number => sizeOf(design) * (sizeOf(design) + 1);

/** Rough nanoseconds for one gram. */
export const sumsCost = (design: SubjectDesign): number =>
  2 * design.response.length * (4 + pairsOf(design)) + ((design.pieces.length / design.k) * sizeOf(design) ** 2) / 2;

/** A copy, so that each replicate reads memory in order. */
function reordered(rows: Float64Array, order: Uint32Array): Float64Array {
  const width = (rows.length / order.length) | 0;
  const out = new Float64Array(rows.length);
  for (let i = 0, to = 0; i < order.length; i++) for (let a = 0; a < width; a++) out[to++] = rows[order[i] * width + a];
  return out;
}

/** The step from `drawn`, a weight for each subject, to `gram`. */
export function sumsStep(design: SubjectDesign, drawn: Block, gram: Block): Step {
  const { k, curves, constants, pieces, starts, response } = design;
  const intervals = pieces.length / (k * POWERS);
  const byInterval = groupBy(design.interval, intervals);
  // Two short sums in float32 lose far less than one long one.
  const longest = Math.max(128, Math.ceil(Math.sqrt(response.length)));
  const runStarts: number[] = [];
  const firstRuns = new Uint32Array(intervals + 1);
  for (let i = 0; i < intervals; i++) {
    for (let at = byInterval.starts[i]; at < byInterval.starts[i + 1]; at += longest) runStarts.push(at);
    firstRuns[i + 1] = runStarts.length;
  }
  const { order } = byInterval;
  const subject = subjectOfRows({ count: subjectCount(design), starts });
  const blocks = {
    values: shared(reordered(design.values, order)),
    response: shared(reordered(response, order)),
    position: shared(reordered(design.position, order)),
    pieces: shared(pieces),
    subject: shared(order.map((row) => subject[row])),
    run_starts: shared(Uint32Array.from([...runStarts, response.length])),
    first_runs: shared(firstRuns),
    drawn,
    gram,
  };
  return step(subjectSums, blocks, { k, curves, constants, intervals, runs: runStarts.length, longest });
}

/** Gives what sums the design on the host, with each subject's weight times `weightOf`. */
export function gramMaker(design: SubjectDesign): (weightOf?: (subject: number) => number) => Float64Array {
  const drawn = shared(new Float64Array(subjectCount(design)));
  const gram = shared(new Float64Array(gramLength(design)));
  const { kernel, blocks, shape } = sumsStep(design, drawn, gram);
  const views = Object.fromEntries(Object.entries(blocks).map(([name, { view }]) => [name, view]));
  const sum = kernel.twin(views, shape, 0);
  return (weightOf = () => 1) => {
    for (let i = 0; i < drawn.view.length; i++) drawn.view[i] = weightOf(i);
    sum(0);
    return gram.view.slice();
  };
}

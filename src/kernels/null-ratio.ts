import logLibrary from "../../shaders/lib/log.wgsl";
import randomLibrary from "../../shaders/lib/random.wgsl";
import shader from "../../shaders/null-ratio.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { RandomStream, Stream } from "../math/random.ts";

type NullViews = Record<"modes" | "ratios" | "squares" | "statistic", Float64Array>;

/** A χ² of more degrees of freedom is drawn as the cube of one normal (Wilson and Hilferty 1931). */
const MOST_SUMMED = 40;

function drawSquare(random: RandomStream, mode: number, count: number): number {
  if (count > MOST_SUMMED) {
    const spread = 2 / (9 * count);
    return count * (1 - spread + Math.sqrt(spread) * random.normal(mode * MOST_SUMMED)) ** 3;
  }
  let square = 0;
  for (let i = 0; i < count; i++) square += random.normal(mode * MOST_SUMMED + i) ** 2;
  return square;
}

/** The highest likelihood ratio over the grid, with a parabola through each peak. */
function climb({ modes, ratios, squares }: NullViews, df: number): number {
  let best = 0;
  let before = 0;
  let middle = 0;
  for (let at = 0; at < ratios.length; at += 2) {
    const ratio = ratios[at];
    let fitted = 0;
    let left = 0;
    for (let i = 0; i < squares.length; i++) {
      const signal = ratio * modes[2 * i];
      const kept = squares[i] / (1 + signal);
      fitted += signal * kept;
      left += kept;
    }
    const value = (df === 0 ? fitted : df * Math.log1p(fitted / left)) - ratios[at + 1];
    if (at > 2 && middle > Math.max(before, 0) && middle >= value)
      best = Math.max(best, middle + (value - before) ** 2 / (8 * (middle - before + (middle - value))));
    best = Math.max(best, value);
    before = middle;
    middle = value;
  }
  return best;
}

export const nullRatio: Kernel<NullViews, { count: number; points: number; df: number }> = {
  name: "null-ratio",
  shader: [logLibrary, randomLibrary, shader].join("\n"),
  passes: ({ count }) => [
    { entry: "draw", lanes: count },
    { entry: "climb", lanes: 1 },
  ],
  twin(views, { count, df }, seed) {
    const { modes, squares, statistic } = views;
    const random = new RandomStream();
    return (item) => {
      random.select(seed, item, Stream.posterior);
      for (let i = 0; i < count; i++) squares[i] = drawSquare(random, i, modes[2 * i + 1]);
      statistic[0] = climb(views, df);
      return Status.fitted;
    };
  },
};

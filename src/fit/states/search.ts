// The search for one log λ where each look costs a pass over every knot.

/** A criterion at one point. */
export interface Look {
  u: number;
  value: number;
}

export interface Looker<L extends Look> {
  look(u: number): Promise<L>;
  /** A value that the criterion stays above between two looks. */
  floor(left: L, right: L): number;
}

const GOLDEN = (3 - Math.sqrt(5)) / 2;
const MOST_LOOKS = 40;
/** A parabola through points this close in log λ has its vertex where the criterion has. */
const CLOSE = 0.01;
/** A criterion that cannot fall by more than this, in units of log-likelihood, is flat. */
const FLAT = 1e-3;

/** The minimum between two points that are higher than a third, by parabolas with golden sections to fall back on (Brent 1973). */
async function refine(look: Looker<Look>["look"], bracket: Look[], tolerance: number): Promise<Look> {
  let [low, high] = [bracket[0].u, bracket[2].u];
  let [best, second, third] = [...bracket].sort((a, b) => a.value - b.value);
  let [lastMove, earlierMove] = [Infinity, Infinity];
  for (let looks = 0; looks < MOST_LOOKS && high - low > tolerance; looks++) {
    const r = (best.u - second.u) * (best.value - third.value);
    const q = (best.u - third.u) * (best.value - second.value);
    let u = best.u - ((best.u - third.u) * q - (best.u - second.u) * r) / (2 * (q - r));
    const move = Math.abs(u - best.u);
    const room = (2 * best.u < low + high ? high : low) - best.u;
    if (move < tolerance && Math.abs(second.u - best.u) < CLOSE) return { u, value: best.value };
    if (move < tolerance) u = best.u + Math.sign(room) * Math.min(Math.abs(room), CLOSE) * GOLDEN;
    else if (!(u > low && u < high && move < earlierMove / 2)) u = best.u + GOLDEN * room;
    [earlierMove, lastMove] = [lastMove, Math.abs(u - best.u)];
    const next = await look(u);
    const isBetter = next.value <= best.value;
    if (u < best.u === isBetter) high = isBetter ? best.u : u;
    else low = isBetter ? best.u : u;
    [best, second, third] = [next, best, second, third].sort((a, b) => a.value - b.value);
  }
  return best;
}

/** Halves every stretch that could hold a lower value, down to `spacing`, and then refines the best few minima. */
export async function findMinimum<L extends Look>(
  { look, floor }: Looker<L>,
  [low, high]: [number, number],
  spacing: number,
  tolerance: number,
): Promise<Look> {
  const looks = [await look(high)];
  looks.unshift(await look(low));
  for (;;) {
    const least = Math.min(...looks.map(({ value }) => value));
    const floors = looks.slice(1).map((right, i) => {
      const isBeside = Math.min(looks[i].value, right.value) === least;
      const bound = floor(looks[i], right);
      const isOpen = right.u - looks[i].u > spacing && (isBeside || !(bound > least - FLAT && bound < Infinity));
      return isOpen ? (Number.isFinite(bound) ? bound : -Infinity) : Infinity;
    });
    const at = floors.indexOf(Math.min(...floors));
    if (floors[at] === Infinity) break;
    looks.splice(at + 1, 0, await look((looks[at].u + looks[at + 1].u) / 2));
  }
  let best: Look = looks.reduce((lowest, own) => (own.value <= lowest.value ? own : lowest));
  const dips = [...looks.keys()]
    .filter((i) => looks[i].value < looks[i - 1]?.value && looks[i].value <= looks[i + 1]?.value)
    .sort((a, b) => looks[a].value - looks[b].value);
  for (const i of dips.slice(0, 3)) {
    const bracket = looks.slice(i - 1, i + 2);
    const depth = Math.max(bracket[0].value, bracket[2].value) - looks[i].value;
    if (looks[i].value - depth / 4 > best.value) continue;
    const refined = await refine(look, bracket, tolerance);
    if (refined.value <= best.value) best = refined;
  }
  return best;
}

/** Where a falling function crosses 0, by regula falsi (Illinois). Returns the nearer end if it does not. */
export async function findCrossing(
  falling: (u: number) => Promise<number>,
  [low, high]: [number, number],
): Promise<number> {
  let older = { u: high, value: await falling(high) };
  if (older.value >= 0) return high;
  let newer = { u: low, value: await falling(low) };
  if (newer.value <= 0) return low;
  for (let looks = 0; looks < 2 * MOST_LOOKS && Math.abs(newer.value) > 1e-10; looks++) {
    const u = newer.u - (newer.value * (newer.u - older.u)) / (newer.value - older.value);
    const next = { u, value: await falling(u) };
    older = next.value * newer.value < 0 ? newer : { ...older, value: older.value / 2 };
    newer = next;
  }
  return newer.u;
}

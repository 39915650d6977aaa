// A batch as plain data: blocks of numbers, and the kernels that pass over them for each item in turn.

export type View = Float64Array | Uint32Array;

/**
 * - `shared`: one for the whole batch, read only.
 * - `input`: filled by `Job.load`.
 * - `scratch`: never leaves the back end.
 * - `tally`: scratch of whole numbers that starts at zero, and that many invocations may add to.
 * - `output`: read by `Job.store`.
 */
export const BLOCK_KINDS = ["shared", "input", "scratch", "tally", "output"] as const;
export type BlockKind = (typeof BLOCK_KINDS)[number];

/** `view` holds the block of the item in hand, in float64. On a GPU, a Float64Array becomes f32. */
export interface Block<V extends View = Float64Array> {
  kind: BlockKind;
  view: V;
}

export const shared = <V extends View>(view: V): Block<V> => ({ kind: "shared", view });
export const input = (length: number): Block => ({ kind: "input", view: new Float64Array(length) });
export const indexInput = (length: number): Block<Uint32Array> => ({ kind: "input", view: new Uint32Array(length) });
export const scratch = (length: number): Block => ({ kind: "scratch", view: new Float64Array(length) });
export const tally = (length: number): Block => ({ kind: "tally", view: new Float64Array(length) });
export const output = (length: number): Block => ({ kind: "output", view: new Float64Array(length) });

/** Stands in for a block that a step has switched off. */
export const unused = (): Block => shared(new Float64Array(1));

export const Status = {
  fitted: 0,
  /** Too few distinct points to determine the curve. */
  tooFewPoints: 1,
  /** An infinite value, a negative weight, or the like. */
  invalidInput: 2,
  /** No λ gave a usable fit. */
  noSolution: 3,
  /** Never reported: the CPU takes the item over. */
  needsFloat64: 255,
} as const;

/** One dispatch: the WGSL function `entry(lane)` runs `lanes` times for each item. */
export interface Pass {
  entry: string;
  lanes: number;
  /** Tells apart passes that share an entry. */
  round?: number;
}

/** Whole numbers that size a kernel. In WGSL those named in capitals are compiled in, and the rest are `shape.name`. */
export type Shape<S = Record<string, number>> = { [Name in keyof S]: number };
export type Views<V = Record<string, View>> = { [Name in keyof V]: View };
export type Blocks<V extends Views<V>> = { [Name in keyof V]: Block<V[Name]> };

/** A shader and its float64 twin. In WGSL, block `b` is read as `b(i)`, and written by `set_b(i, x)` or `add_b(i)`. */
export interface Kernel<V extends Views<V> = Views, S extends Shape<S> = Shape> {
  name: string;
  shader: string;
  /** Whether the shader adds to a tally. */
  atomic?: boolean;
  /** The lengths of blocks that only the shader needs. */
  workspace?(shape: S): Record<string, { kind: "scratch" | "tally"; length: number }>;
  passes(shape: S): Pass[];
  /** Called once a job, so it may allocate. What it returns does one item, and gives its status. */
  twin(views: V, shape: S, seed: number): (item: number) => number;
}

export interface Step {
  kernel: Kernel;
  blocks: Record<string, Block<View>>;
  shape: Shape;
}

export function step<V extends Views<V>, S extends Shape<S>>(kernel: Kernel<V, S>, blocks: Blocks<V>, shape: S): Step {
  return { kernel, blocks, shape } as unknown as Step;
}

export interface Job {
  items: number;
  steps: Step[];
  /** Rough nanoseconds an item on one core. It picks the back end and the size of the first chunk. */
  cost: number;
  seed?: number;
  /** The text of a worker that serves these kernels. Without it the CPU uses one thread. */
  worker?: string;
  /** Fills the input blocks, and gives a status if the item cannot run. It may be called again for the same item. */
  load?(item: number): number;
  /**
   * Reads the output blocks, which mean nothing unless the status is 0. Items come in any order, and come again
   * if the CPU starts over after the GPU has failed. So it must overwrite, and never add up.
   */
  store(item: number, status: number): void;
  /**
   * The spot check. The blocks hold an item as redone in float64, and `onGpu` gives the device's outputs for it.
   * Returns their difference as a share of what the accuracy contract allows.
   */
  compare(onGpu: (block: Block) => Float64Array, item: number): number;
}

export function blocksOf(steps: Pick<Step, "blocks">[], kind: BlockKind): Block<View>[] {
  return [...new Set(steps.flatMap(({ blocks }) => Object.values(blocks)))].filter((block) => block.kind === kind);
}

export function totalLength(blocks: Block<View>[]): number {
  return blocks.reduce((length, { view }) => length + view.length, 0);
}

/** How a back end stays in touch with the call that it works for. */
export interface Supervisor {
  /** Lets the event loop run if that is due, and throws if the call was aborted. */
  breathe(): Promise<void>;
  /** Waits for a promise, or throws as soon as the call is aborted. */
  wait<T>(promise: Promise<T>): Promise<T>;
  progress(itemsDone: number): void;
}

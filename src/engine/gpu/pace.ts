// How many items go into a submission: enough to fill the device, and too few to freeze a page or trip a watchdog.

const TARGET_MILLISECONDS = 40;
/** On hardware a small chunk takes one item's latency whatever its size, so shrinking it only wastes the device. */
const ALLOWANCES = [
  { items: 32, milliseconds: 500 },
  { items: 256, milliseconds: 120 },
  { items: Infinity, milliseconds: TARGET_MILLISECONDS },
];
/** The first chunk allows for an adapter this many times slower than one core. */
const SLOWEST_ADAPTER = 20;
const GREATEST_GROWTH = 8;
/** A dispatch takes about this long however few its items. */
const DISPATCH_NANOSECONDS = 1e4;

export class Pace {
  size = 0;
  private cost = 0;
  private first = 1;
  private fewest = 1;
  private timed = 0;
  private previous = { items: 0, milliseconds: 0 };

  /** `cost` is a job's nanoseconds an item on one core, and `dispatches` are those of one submission. */
  constructor(cost: number, dispatches: number = 0) {
    this.resume(cost, dispatches);
  }

  /** Goes on to another job of the same kernels, with as much work in a submission, and no less than a first job's. */
  resume(cost: number, dispatches: number = 0): this {
    // Where dispatches take most of the time, a smaller chunk is no shorter, and there would only be more of them.
    this.fewest = Math.max(1, Math.min(ALLOWANCES[0].items, Math.floor((dispatches * DISPATCH_NANOSECONDS) / cost)));
    this.first = Math.max(this.fewest, Math.ceil((1e6 * TARGET_MILLISECONDS) / (SLOWEST_ADAPTER * cost)));
    this.size = Math.max(this.first, Math.floor(Math.min(GREATEST_GROWTH, this.cost / cost) * this.size) || 0);
    this.timed = 0;
    this.previous = { items: 0, milliseconds: 0 };
    this.cost = cost;
    return this;
  }

  /** A chunk `isCut` if its job had no more items to fill it with. */
  record(items: number, milliseconds: number, isCut: boolean = false): void {
    // Two chunks are in flight and may be reported together, so the rate is taken over two.
    const rate = (items + this.previous.items) / (milliseconds + this.previous.milliseconds);
    this.previous = { items, milliseconds };
    const affordable = Math.max(...ALLOWANCES.map((most) => Math.min(most.items, rate * most.milliseconds)));
    // Drivers finish compiling during the first chunk, so a rate that includes it is no reason to shrink.
    const least = ++this.timed <= 2 ? this.first : this.fewest;
    const size = Math.max(least, Math.floor(Math.min(affordable, GREATEST_GROWTH * items)));
    // A remnant leaves the device part idle, so it is no reason to shrink unless it took too long itself.
    const wasInTime = ALLOWANCES.some((most) => items <= most.items && milliseconds <= most.milliseconds);
    if (isCut && wasInTime) this.size = Math.max(this.size, size);
    else this.size = size;
  }
}

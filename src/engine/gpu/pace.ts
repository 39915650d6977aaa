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

export class Pace {
  size: number;
  private timed = 0;
  private previous = { items: 0, milliseconds: 0 };

  /** `cost` is a job's nanoseconds an item on one core. */
  constructor(private cost: number) {
    this.size = Math.ceil((1e6 * TARGET_MILLISECONDS) / (SLOWEST_ADAPTER * cost));
  }

  /** Goes on to another job of the same kernels, with as much work in a submission. */
  resume(cost: number): this {
    const share = Math.min(GREATEST_GROWTH, this.cost / cost);
    this.size = Math.max(1, Math.floor(share * this.size));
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
    const least = ++this.timed <= 2 ? this.size : 1;
    const size = Math.max(least, Math.floor(Math.min(affordable, GREATEST_GROWTH * items)));
    // A remnant leaves the device part idle, so it is no reason to shrink unless it took too long itself.
    const wasInTime = ALLOWANCES.some((most) => items <= most.items && milliseconds <= most.milliseconds);
    if (isCut && wasInTime) this.size = Math.max(this.size, size);
    else this.size = size;
  }
}

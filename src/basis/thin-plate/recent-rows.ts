// A row costs sites × k, and a fit with a family asks for the same blocks of rows at every step.

type Rows = (x: Float64Array[]) => Float64Array;

const MOST_NUMBERS = 8_000_000;

/** Keeps the blocks that it has made, weakly: the collector may take them all, so a finished fit holds on to none. */
export function withRecentRows(make: Rows): Rows {
  let held: WeakRef<{ numbers: number; blocks: Map<string, { x: Float64Array[]; rows: Float64Array }> }> | undefined;
  return (x) => {
    const store = held?.deref() ?? { numbers: 0, blocks: new Map() };
    held = new WeakRef(store);
    const key = x.map((own) => [own.length, own[0], own[own.length - 1]]).join();
    const known = store.blocks.get(key);
    if (known && x.every((own, a) => own.every((value, i) => value === known.x[a][i]))) return known.rows;
    const rows = make(x);
    if (store.numbers + rows.length <= MOST_NUMBERS) {
      store.numbers += rows.length;
      store.blocks.set(key, { x: x.map((own) => own.slice()), rows });
    }
    return rows;
  };
}

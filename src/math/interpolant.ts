/** Piecewise polynomials through Chebyshev nodes, from some points' lowest to their highest. */
export class Interpolant {
  /** Where the function must be known, cell by cell. */
  readonly nodes: Float64Array;
  private readonly places: Float64Array;

  static nodeCount([low, high]: [number, number], cell: number, order: number): number {
    return order * (Math.floor((high - low) / cell) + 1);
  }

  /** `cell` is a power of 2, and `order` the count of nodes in each. */
  constructor(
    private readonly range: [number, number],
    private readonly cell: number,
    order: number,
  ) {
    const places = Float64Array.from({ length: order }, (_, i) => (1 + Math.cos((Math.PI * (i + 0.5)) / order)) / 2);
    this.places = places;
    this.nodes = new Float64Array(Interpolant.nodeCount(range, cell, order));
    for (let i = 0; i < this.nodes.length; i++)
      this.nodes[i] = range[0] + cell * (Math.floor(i / order) + places[i % order]);
  }

  /** Overwrites the values at the nodes with their divided differences, which is what `evaluate` takes. */
  fit(values: Float64Array): Float64Array {
    const { places } = this;
    for (let first = 0; first < values.length; first += places.length) {
      for (let gap = 1; gap < places.length; gap++) {
        for (let i = places.length - 1; i >= gap; i--) {
          values[first + i] = (values[first + i] - values[first + i - 1]) / (places[i] - places[i - gap]);
        }
      }
    }
    return values;
  }

  /** The order must be even. */
  evaluate(differences: Float64Array, points: Float64Array, out: Float64Array): void {
    const { places } = this;
    const order = places.length;
    const low = +this.range[0];
    const perCell = 1 / this.cell;
    for (let i = 0; i < points.length; i++) {
      const place = (points[i] - low) * perCell;
      const cell = place | 0;
      const within = place - cell;
      const first = cell * order;
      let value = 0;
      // Two nodes a turn halve the chain of dependent multiplications.
      for (let node = order - 2; node >= 0; node -= 2) {
        const gap = within - places[node];
        value =
          value * (gap * (within - places[node + 1])) +
          (differences[first + node] + gap * differences[first + node + 1]);
      }
      out[i] = value;
    }
  }
}

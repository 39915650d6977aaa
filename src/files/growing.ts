/** A typed array of unknown length. The pages of its unused half cost no memory until they are written. */
export class Growing<T extends Float64Array | Uint32Array> {
  length = 0;
  data: T;

  constructor(private readonly Type: new (length: number) => T) {
    this.data = new Type(64);
  }

  push(value: number): void {
    if (this.length === this.data.length) {
      const larger = new this.Type(2 * this.length);
      larger.set(this.data);
      this.data = larger;
    }
    this.data[this.length++] = value;
  }

  values(): T {
    return this.data.subarray(0, this.length) as T;
  }
}

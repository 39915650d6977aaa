/** GPUBufferUsage by value: in Node that global may not exist. */
export const Usage = {
  storage: 0x80 | 0x04 | 0x08,
  uniform: 0x40 | 0x08,
  readBack: 0x01 | 0x08,
} as const;

const IDLE_BYTES = 128 * 2 ** 20;

/** Buffers wait here between jobs. The longest idle go first when there are too many. */
export class BufferPool {
  private idle: GPUBuffer[] = [];
  private allowance = IDLE_BYTES;

  constructor(private readonly device: GPUDevice) {}

  take(label: string, usage: number, bytes: number): GPUBuffer {
    const at = this.idle.findIndex(({ size, usage: its }) => its === usage && size >= bytes && size <= 2 * bytes + 256);
    if (at >= 0) return this.idle.splice(at, 1)[0];
    return this.device.createBuffer({ label: `splinery ${label}`, usage, size: bytes });
  }

  give(buffer: GPUBuffer): void {
    this.idle.push(buffer);
    while (this.idle.reduce((bytes, { size }) => bytes + size, 0) > this.allowance) this.idle.shift()?.destroy();
  }

  empty(): void {
    for (const buffer of this.idle.splice(0)) buffer.destroy();
  }

  close(): void {
    this.allowance = 0;
    this.empty();
  }
}

// The app's buffers: their checks, and the bind groups that borrow them.
import { checkInteger, checkOptionNames, reject } from "../data/checks.ts";
import { InputError } from "../data/errors.ts";
import { bindingBytes } from "../engine/gpu/layout.ts";

/** Float32 values in a buffer with STORAGE usage. A bare buffer holds them packed from its start. */
export type GpuColumn =
  | GPUBuffer
  | {
      buffer: GPUBuffer;
      /** Of the first value, in bytes: a multiple of 4. @default 0 */
      offset?: number;
      /** From one value to the next, in bytes: a multiple of 4. @default 4 */
      stride?: number;
    };

export interface GpuRows {
  x: GpuColumn;
  y: GpuColumn;
  /** Inverse variances, up to a factor. A row of weight 0 counts nowhere. */
  weights?: GpuColumn;
  count: number;
}

/** `start` and `stride` are in words. */
export interface Column {
  buffer: GPUBuffer;
  start: number;
  stride: number;
}

export interface Rows {
  /** Without weights, the third column has a stride of 0. */
  columns: [x: Column, y: Column, weights: Column];
  count: number;
}

/** GPUBufferUsage.STORAGE by value: in Node that global may not exist. */
const STORAGE = 0x80;

const isBuffer = (value: unknown): value is GPUBuffer =>
  typeof (value as GPUBuffer | undefined)?.mapAsync === "function";

function inWords(name: string, bytes: unknown, least: number): number {
  const words = checkInteger(name, bytes, least) / 4;
  return Number.isInteger(words) ? words : reject(name, bytes, "a multiple of 4, since it is in bytes");
}

function readColumn(name: string, given: GpuColumn, count: number, limit: number): Column {
  const described = isBuffer(given) ? { buffer: given } : given;
  if (!isBuffer(described?.buffer)) reject(name, given, "a GPUBuffer, or { buffer, offset, stride }");
  checkOptionNames(described, ["buffer", "offset", "stride"]);
  const { buffer, offset = 0, stride = 4 } = described;
  const column = { buffer, start: inWords(`${name}.offset`, offset, 0), stride: inWords(`${name}.stride`, stride, 4) };
  const end = count === 0 ? 4 : offset + (count - 1) * stride + 4;
  const refuse = (fault: string): never => {
    throw new InputError(`the buffer of ${name} ${fault}`);
  };
  if (!(buffer.usage & STORAGE)) refuse("needs GPUBufferUsage.STORAGE");
  if (buffer.mapState === "mapped") refuse("is still mapped; call unmap() first");
  if (end > buffer.size) refuse(`has ${buffer.size} bytes, but ${count} rows need ${end}`);
  if (end > limit) refuse(`is read up to byte ${end}, but this device binds at most ${limit}`);
  return column;
}

export function readRows(rows: GpuRows, maxRows: number, limits: GPUSupportedLimits): Rows {
  if (typeof rows !== "object" || rows === null) reject("rows", rows, "{ x, y, count }");
  checkOptionNames(rows, ["x", "y", "weights", "count"]);
  const count = checkInteger("count", rows.count, 0);
  if (count > maxRows) throw new InputError(`count is ${count}, but the smoother was created with maxRows ${maxRows}`);
  const read = (name: "x" | "y" | "weights"): Column =>
    readColumn(name, rows[name] as GpuColumn, count, bindingBytes(limits));
  const x = read("x");
  return { columns: [x, read("y"), rows.weights === undefined ? { ...x, stride: 0 } : read("weights")], count };
}

interface Branch {
  next: WeakMap<GPUBuffer, Branch>;
  group?: GPUBindGroup;
}

/** One bind group for each trio of buffers, kept no longer than the app keeps them. */
export class ColumnGroups {
  private readonly root: Branch = { next: new WeakMap() };

  constructor(
    private readonly device: GPUDevice,
    private readonly layout: GPUBindGroupLayout,
    private readonly label: string,
  ) {}

  get({ columns }: Rows): GPUBindGroup {
    let branch = this.root;
    for (const { buffer } of columns) {
      if (!branch.next.has(buffer)) branch.next.set(buffer, { next: new WeakMap() });
      branch = branch.next.get(buffer) as Branch;
    }
    branch.group ??= this.device.createBindGroup({
      label: this.label,
      layout: this.layout,
      entries: columns.map(({ buffer }, binding) => {
        const bytes = Math.min(buffer.size, bindingBytes(this.device.limits));
        return { binding, resource: { buffer, size: bytes - (bytes % 4) } };
      }),
    });
    return branch.group;
  }
}

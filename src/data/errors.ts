/** The data or the options are at fault. The message names the argument, the row and the value. */
export class InputError extends Error {
  override name = "InputError";
}

/** The GPU was demanded, and could not do the work. */
export class GpuError extends Error {
  override name = "GpuError";
}

/** A value as a message should quote it: short, and with its type visible. */
export function quote(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (Array.isArray(value)) {
    const items = value.slice(0, 4).map((item) => (Array.isArray(item) ? "[…]" : quote(item)));
    return `[${items.join(", ")}${value.length > 4 ? ", …" : ""}]`;
  }
  if (ArrayBuffer.isView(value) && "length" in value) return quote(Array.prototype.slice.call(value, 0, 5));
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : value.toISOString();
  if (value instanceof Promise) return "a promise, which needs an await";
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

/** Runs a public call, and puts its name in front of any complaint about its input. */
export function named<T>(name: string, call: () => T): T {
  const rename = (error: unknown): never => {
    if (error instanceof InputError && !/^\w+: /.test(error.message)) error.message = `${name}: ${error.message}`;
    throw error;
  };
  try {
    const result = call();
    return result instanceof Promise ? (result.catch(rename) as T) : result;
  } catch (error) {
    return rename(error);
  }
}

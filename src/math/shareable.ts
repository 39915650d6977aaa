/** Where memory can be shared, the threads of a batch need no copies of it. */
export const shareableBytes = (count: number): ArrayBufferLike =>
  new (globalThis.SharedArrayBuffer ?? ArrayBuffer)(count);

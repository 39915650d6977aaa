// The Arrow decoder believes every count in a file's FlatBuffers tables, so one wrong byte can send it through billions
// of entries. This walks the same tables first, and throws a RangeError where they do not fit in their bytes.

/** Places of fields in their tables, from Arrow's Message.fbs, Schema.fbs and File.fbs. */
const MESSAGE = { type: 1, header: 2, bodyLength: 3, metadata: 4 };
const SCHEMA = { fields: 1, metadata: 2 };
const FIELD = { typeId: 2, type: 3, children: 5, metadata: 6 };
const BATCH = { length: 0, nodes: 1, buffers: 2, variadic: 4 };
const FOOTER = { schema: 1, dictionaries: 2, batches: 3, metadata: 4 };
const HEADERS = { schema: 1, dictionary: 2, batch: 3 };
const [DICTIONARY_DATA, UNION, UNION_TYPE_IDS] = [1, 14, 1];
const FILE_MAGIC = "ARROW1";

class Tables {
  readonly view: DataView;
  /** Bytes that no list has claimed yet. Lists that overlap or hold themselves use it up. */
  private room: number;

  constructor(bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.room = bytes.length;
  }

  follow(at: number): number {
    return at + this.view.getInt32(at, true);
  }

  /** Where a field is, or 0 if it or its table is absent. */
  field(table: number, place: number): number {
    if (!table) return 0;
    const index = table - this.view.getInt32(table, true);
    const slot = 4 + 2 * place;
    const offset = slot < this.view.getInt16(index, true) ? this.view.getInt16(index + slot, true) : 0;
    return offset && table + offset;
  }

  child(table: number, place: number): number {
    const at = this.field(table, place);
    return at && this.follow(at);
  }

  byte(at: number): number {
    return at && this.view.getUint8(at);
  }

  long(at: number): number {
    return at && Number(this.view.getBigInt64(at, true));
  }

  /** Where each entry of a list is. */
  list(table: number, place: number, stride: number = 4): number[] {
    const at = this.child(table, place);
    const length = at && this.view.getUint32(at, true);
    this.room -= length * stride;
    if (this.room < 0) throw new RangeError("a list is longer than its message");
    return Array.from({ length }, (_, i) => at + 4 + i * stride);
  }

  checkFields(table: number, place: number): void {
    for (const entry of this.list(table, place)) {
      const field = this.follow(entry);
      this.list(field, FIELD.metadata);
      if (this.byte(this.field(field, FIELD.typeId)) === UNION)
        this.list(this.child(field, FIELD.type), UNION_TYPE_IDS);
      this.checkFields(field, FIELD.children);
    }
  }

  checkSchema(schema: number): void {
    this.list(schema, SCHEMA.metadata);
    this.checkFields(schema, SCHEMA.fields);
  }

  checkBatch(batch: number): void {
    const [first] = this.list(batch, BATCH.nodes, 16);
    if (first && this.long(first) !== this.long(this.field(batch, BATCH.length)))
      throw new RangeError("a batch has two counts of its rows");
    this.list(batch, BATCH.buffers, 16);
    this.list(batch, BATCH.variadic, 8);
  }
}

/** Gives the start of the next message, or nothing at the end of a stream. */
function checkMessage(bytes: Uint8Array, start: number): number | undefined {
  const { view } = new Tables(bytes);
  const lengthAt = (at: number): number => (at + 4 > bytes.length ? 0 : view.getInt32(at, true));
  const from = start + (lengthAt(start) === -1 ? 8 : 4);
  const length = lengthAt(from - 4);
  if (length === 0) return undefined;
  if (length < 0) throw new RangeError("a message has a negative length");
  const tables = new Tables(bytes.subarray(from, from + length));
  const message = tables.follow(0);
  const [type, header] = [tables.byte(tables.field(message, MESSAGE.type)), tables.child(message, MESSAGE.header)];
  tables.list(message, MESSAGE.metadata);
  if (type === HEADERS.schema) tables.checkSchema(header);
  if (type === HEADERS.dictionary) tables.checkBatch(tables.child(header, DICTIONARY_DATA));
  if (type === HEADERS.batch) tables.checkBatch(header);
  return from + length + (header && Math.max(0, tables.long(tables.field(message, MESSAGE.bodyLength))));
}

export function checkArrow(bytes: Uint8Array): void {
  if (String.fromCharCode(...bytes.subarray(0, FILE_MAGIC.length)) !== FILE_MAGIC) {
    for (let at: number | undefined = 0; at !== undefined; ) at = checkMessage(bytes, at);
    return;
  }
  const end = bytes.length - FILE_MAGIC.length - 4;
  const start = end - new Tables(bytes).view.getInt32(end, true);
  if (start < 0 || start > end) throw new RangeError("its footer is missing");
  const tables = new Tables(bytes.subarray(start, end));
  const footer = tables.follow(0);
  tables.checkSchema(tables.child(footer, FOOTER.schema));
  tables.list(footer, FOOTER.metadata);
  for (const place of [FOOTER.dictionaries, FOOTER.batches])
    for (const block of tables.list(footer, place, 24)) checkMessage(bytes, tables.long(block));
}

/** The LZ4 decoder believes the size of each block likewise. */
export function checkLz4Frame(frame: Uint8Array): void {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  const flags = view.getUint8(4);
  const [contentSize, checksum] = [flags & 0x08 ? 8 : 0, flags & 0x10 ? 4 : 0];
  for (let at = 7 + contentSize; view.getUint32(at, true) !== 0; )
    at += 4 + (view.getUint32(at, true) & 0x7fff_ffff) + checksum;
}

// amqplib reads every integer as a JavaScript number, so writing a header back would round a long
// and change its type. A copy is therefore made from the bytes that arrived.
import { isUtf8 } from "node:buffer";
import type { ChannelModel, Message } from "amqplib";

export type Table = Record<string, unknown>;

const BYTES = Symbol("header frame");
const BASIC_PROPERTIES = 60;
/** Where the flags of the properties stand, after the frame's head, the class and the body's size. */
const FLAGS_AT = 19;

/** What this file needs of amqplib's connection. Without it, a copy has the headers as they were read. */
interface Internals {
  readonly frameMax?: number;
  readonly unparsed?: { readonly bytes?: Buffer };
  recvFrame?(): { id?: number; fields: { [BYTES]?: Buffer } } | false;
}

export function frameLimitOf(model: ChannelModel): number {
  return (model.connection as Internals).frameMax ?? Infinity;
}

/** Makes each message that arrives keep a reference to its header frame. */
export function keepHeaderBytes(model: ChannelModel): void {
  const connection = model.connection as Internals;
  const receive = connection.recvFrame?.bind(connection);
  if (!receive) return;
  connection.recvFrame = () => {
    const bytes = connection.unparsed?.bytes;
    const frame = receive();
    // It calls itself after a read, and then the innermost call has seen the whole frame.
    if (frame && frame.id === BASIC_PROPERTIES) frame.fields[BYTES] ??= bytes;
    return frame;
  };
}

/** The message's headers, in the notation with which amqplib writes each as the same bytes. */
export function exactHeaders({ properties }: Message): Table {
  const frame = (properties as { [BYTES]?: Buffer })[BYTES];
  if (!frame || !properties.headers) return properties.headers ?? {};
  const reader = new TableReader(frame, FLAGS_AT + 2);
  // The content type and the encoding come first, if their flags are set.
  for (const flag of [0x80, 0x40]) if (frame[FLAGS_AT]! & flag) reader.shortText();
  return reader.table();
}

const NUMBERS: Record<string, readonly [string, number, (bytes: Buffer) => unknown]> = {
  t: ["boolean", 1, (bytes) => bytes[0] !== 0],
  b: ["int8", 1, (bytes) => bytes.readInt8()],
  B: ["uint8", 1, (bytes) => bytes.readUInt8()],
  s: ["int16", 2, (bytes) => bytes.readInt16BE()],
  u: ["uint16", 2, (bytes) => bytes.readUInt16BE()],
  I: ["int32", 4, (bytes) => bytes.readInt32BE()],
  i: ["uint32", 4, (bytes) => bytes.readUInt32BE()],
  l: ["int64", 8, (bytes) => bytes.readBigInt64BE()],
  L: ["int64", 8, (bytes) => bytes.readBigInt64BE()],
  T: ["timestamp", 8, (bytes) => bytes.readBigUInt64BE()],
  f: ["float", 4, (bytes) => bytes.readFloatBE()],
  d: ["double", 8, (bytes) => bytes.readDoubleBE()],
  D: ["decimal", 5, (bytes) => ({ places: bytes[0], digits: bytes.readUInt32BE(1) })],
};

class TableReader {
  constructor(
    private readonly bytes: Buffer,
    private at: number,
  ) {}

  table(): Table {
    return Object.fromEntries(this.list(() => [this.shortText(), this.value()] as const));
  }

  shortText(): string {
    return this.take(this.take(1)[0]!).toString();
  }

  private value(): unknown {
    const tag = this.take(1).toString("latin1");
    if (tag === "V") return null;
    if (tag === "F") return { "!": "table", value: this.table() };
    if (tag === "A") return this.list(() => this.value());
    if (tag === "x" || tag === "S") {
      const bytes = this.take(this.take(4).readUInt32BE());
      if (tag === "x") return bytes;
      return isUtf8(bytes) ? bytes.toString() : binaryString(bytes);
    }
    // amqplib has read the frame already, so the tag is one of these.
    const [type, size, read] = NUMBERS[tag]!;
    return { "!": type, value: read(this.take(size)) };
  }

  private list<T>(read: () => T): T[] {
    const items: T[] = [];
    const size = this.take(4).readUInt32BE();
    for (const end = this.at + size; this.at < end;) items.push(read());
    return items;
  }

  private take(size: number): Buffer {
    return this.bytes.subarray(this.at, (this.at += size));
  }
}

/** amqplib cannot write a string that is not UTF-8. It writes these as bytes, which correct the tag. */
function binaryString(bytes: Buffer): Buffer {
  return Object.assign(bytes.subarray(), {
    copy(target: Buffer, at: number): number {
      target.write("S", at - 5);
      return bytes.copy(target, at);
    },
  });
}

/** At least as many bytes as amqplib takes to write the value into a table. */
export function sizeOf(value: unknown): number {
  if (typeof value === "string") return 5 + Buffer.byteLength(value);
  if (typeof value !== "object" || value === null) return value === undefined ? 0 : 9;
  if (Buffer.isBuffer(value)) return 5 + value.length;
  const { "!": type, value: typed } = value as Table;
  if (type !== undefined && type !== "table") return 9;
  let size = 5;
  for (const [key, each] of Object.entries(type ? (typed as Table) : value)) {
    if (each !== undefined) size += sizeOf(each) + (Array.isArray(value) ? 0 : sizeOf(key) - 4);
  }
  return size;
}

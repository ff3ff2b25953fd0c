import { createReadStream } from "node:fs";
import { Failure, messageOf } from "../failure";

const LARGEST_MIB = 16;
const SHAPE = 'Write it as { "eventType": "order.placed", "data": { … } }.';

/** The JSON text of the event in a file, or on standard input for `-`. */
export async function readEventFile(file: string): Promise<string> {
  const refuse = (message: string, remedy: string): never => {
    const name = file === "-" ? "Standard input" : file;
    throw new Failure({ code: "invalid_event", message: `${name} ${message}`, remedy });
  };

  const bytes = await readAtMost(file, LARGEST_MIB * 2 ** 20).catch((error: unknown) =>
    refuse(
      `cannot be read: ${messageOf(error)}`,
      'Name a JSON file, or a request such as "GET /users/7".',
    ),
  );
  if (!bytes)
    return refuse(`is larger than ${LARGEST_MIB} MiB.`, "Keep the fields that routes test.");

  // Loaded late, so that the other commands start without core.
  const { decodeText } = await import("flexible-core/source");
  let text: string;
  try {
    text = decodeText(bytes, { kind: "json" });
  } catch {
    return refuse("is not valid UTF-8 or UTF-16.", "Save it as UTF-8 or UTF-16.");
  }
  if (text.includes("\0"))
    return refuse("is not text in UTF-8 or UTF-16.", "Save it as one of them.");
  if (text.trim() === "") return refuse("is empty.", SHAPE);

  let event: unknown;
  try {
    event = JSON.parse(text);
  } catch (error) {
    return refuse(`is not JSON: ${withLine(messageOf(error), text)}`, SHAPE);
  }
  const { eventType } = Object(event) as { eventType?: unknown };
  return typeof eventType === "string"
    ? text
    : refuse("holds no event: it needs an eventType.", SHAPE);
}

async function readAtMost(file: string, limit: number): Promise<Buffer | undefined> {
  const stream: AsyncIterable<Buffer> = file === "-" ? process.stdin : createReadStream(file);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    if ((size += chunk.length) > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function withLine(message: string, text: string): string {
  return message.replace(/at position (\d+).*/, (_, position: string) => {
    const lines = text.slice(0, Number(position)).split(/\r\n?|\n/);
    return `at line ${lines.length}, column ${lines.at(-1)!.length + 1}.`;
  });
}

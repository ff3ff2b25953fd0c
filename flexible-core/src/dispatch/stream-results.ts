import { ignore } from "../waiting/ignore";

/** The members by which the kinds of stream are told apart, without loading any of them. */
interface AnyStream extends Partial<AsyncIterable<unknown>> {
  readonly pipe?: unknown;
  readonly getReader?: unknown;
  on?(event: "error", listener: () => void): unknown;
  destroy?(): unknown;
  cancel?(): Promise<void>;
  /** Where a reply, such as a web `Response`, keeps its stream. */
  readonly body?: unknown;
}

/** A stream can be the body of a reply that is the body of another. */
const DEEPEST_BODY = 2;

/** Keeps a Node.js stream that fails before it is read from ending the process. Its reader is told. */
export function holdErrors(result: unknown): void {
  if (typeof result !== "object" || result === null) return;
  const stream: AnyStream = result;
  if (typeof stream.pipe === "function") stream.on?.("error", ignore);
}

/**
 * Lets go of a result that will not be sent. If it is a stream or an async iterable, or has one as
 * its `body`, that is closed, and with it the file or connection behind it. Never throws.
 *
 * @example
 * if (response.ok && !wantsAnswer) discardResult(response.value);
 */
export function discardResult(result: unknown): void {
  // Closing rejects if the stream has a reader already. That reader has to close it.
  if (typeof result === "object" && result !== null) close(result, 0).catch(ignore);
}

async function close(stream: AnyStream, depth: number): Promise<unknown> {
  holdErrors(stream);
  if (typeof stream.pipe === "function") return stream.destroy?.();
  if (typeof stream.getReader === "function") return stream.cancel?.();
  const iterator = stream[Symbol.asyncIterator]?.();
  if (iterator) return iterator.return?.();
  const body = depth < DEEPEST_BODY && stream.body;
  return typeof body === "object" && body !== null ? close(body, depth + 1) : undefined;
}

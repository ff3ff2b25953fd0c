import { streamsIn } from "./contents";
import { closeStream } from "./streams";

const VALUES_SEARCHED = 10_000;

/** For a stream that a step returned, the streams that it replaced and may be reading from. */
const upstream = new WeakMap<object, readonly object[]>();

/**
 * Releases a result that will not be sent. Each stream or async iterable in it is closed, and with
 * it the file or connection behind it. Never throws.
 *
 * @example
 * if (response.ok && !wantsAnswer) discardResult(response.value);
 */
export function discardResult(result: unknown): void {
  if (typeof result !== "object" || result === null) return;
  const streams = new Set(streamsIn(result, VALUES_SEARCHED));
  for (const stream of streams) {
    closeStream(stream);
    for (const each of upstream.get(stream) ?? []) streams.add(each);
  }
}

/** Makes {@link discardResult} close `others` when it closes `stream`. */
export function discardTogether(stream: object, others: readonly object[]): void {
  upstream.set(stream, [...(upstream.get(stream) ?? []), ...others]);
}

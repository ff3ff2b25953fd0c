import { hasReader } from "./pipes";
import { streamsIn } from "./contents";
import { closeStream } from "./streams";

const VALUES_SEARCHED = 10_000;

/** For a stream in an answer: what closes the streams that it replaced, and may be reading from. */
const afterDiscard = new WeakMap<object, (() => void)[]>();

/**
 * Releases a result that will not be sent. Each stream or async iterable in it is closed, and with
 * it the file or connection behind it, unless something is reading it. Never throws.
 *
 * @example
 * if (response.ok && !wantsAnswer) discardResult(response.value);
 */
export function discardResult(result: unknown): void {
  if (typeof result !== "object" || result === null) return;
  for (const stream of streamsIn(result, VALUES_SEARCHED)) {
    if (!hasReader(stream)) discardStream(stream);
  }
}

/** Closes a stream, even if something is reading it. */
export function discardStream(stream: object): void {
  const callbacks = afterDiscard.get(stream) ?? [];
  afterDiscard.delete(stream);
  closeStream(stream);
  for (const callback of callbacks) callback();
}

export function onDiscard(stream: object, callback: () => void): void {
  afterDiscard.set(stream, [...(afterDiscard.get(stream) ?? []), callback]);
}

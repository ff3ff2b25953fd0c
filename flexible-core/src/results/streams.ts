import { ignore } from "../waiting/ignore";
import { hasReader, type AnyStream } from "./pipes";

/** A stream of any kind, as something to pull from and to close. */
export interface StreamReader {
  next(): Promise<{ readonly done?: boolean; readonly value?: unknown }>;
  /** Releases what the stream holds, also while a `next` is waiting. Never throws. */
  close(): void;
}

interface AsyncScope {
  runInAsyncScope<T>(work: () => T): T;
}

/** For each stream, the asynchronous context of the step that returned it. */
const scopes = new WeakMap<object, AsyncScope | undefined>();

/** Whether `value` is a Node.js stream, a web stream or another async iterable. */
export function isStream(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const stream: AnyStream = value;
  return stream[Symbol.asyncIterator] !== undefined || typeof stream.getReader === "function";
}

/**
 * Makes a stream safe to keep until it is read. An error in the meantime waits for the reader and
 * does not end the process. {@link readStream} will read in the present `AsyncLocalStorage` context.
 * The app does this for each result, so call it only for a stream that you get in another way.
 */
export function holdStream(stream: object): void {
  if (scopes.has(stream)) return;
  scopes.set(stream, currentScope());
  holdErrors(stream);
}

/**
 * Starts to read a stream, or a plain iterable, for a source that sends it.
 *
 * @example
 * const reader = readStream(response.value);
 * for (let step; !(step = await reader.next()).done; ) await socket.send(step.value);
 */
export function readStream(stream: object): StreamReader {
  holdStream(stream);
  const scope = scopes.get(stream);
  if (scope === undefined) return readerOf(stream);
  const reader = scope.runInAsyncScope(() => readerOf(stream));
  return {
    next: () => scope.runInAsyncScope(() => reader.next()),
    close: () => scope.runInAsyncScope(() => reader.close()),
  };
}

/**
 * Closes a stream that has not been given to `readStream`. Never throws. A stream that can only be
 * written to is left to finish, and a web stream that has a reader is left to that reader.
 */
export function closeStream(stream: AnyStream): void {
  const close = async (): Promise<unknown> => {
    holdErrors(stream);
    if (isNodeStream(stream)) return isWriteOnly(stream) || destroy(stream);
    // The lock stays, so that a later reader gets an error and not an empty stream.
    if (stream.getReader) return stream.getReader().cancel();
    return stream[Symbol.asyncIterator]?.().return?.();
  };
  close().catch(ignore);
}

export function isFileStream(value: object): boolean {
  return "bytesRead" in value && "path" in value && isNodeStream(value as AnyStream);
}

function isWriteOnly(stream: AnyStream): boolean {
  return "write" in stream && typeof stream.read !== "function";
}

/** Node.js only unpipes what was piped into a destroyed stream, which leaves a file open. */
function destroy(stream: AnyStream): void {
  stream.on?.("unpipe", (source) => {
    if (!isFileStream(source)) return;
    // The pipe's own listener is removed after this event.
    queueMicrotask(() => {
      if (!hasReader(source)) closeStream(source);
    });
  });
  stream.destroy?.();
}

export function isNodeStream(stream: AnyStream): boolean {
  return typeof stream.pipe === "function";
}

function holdErrors(stream: AnyStream): void {
  if (isNodeStream(stream) && !stream.listenerCount?.("error", ignore))
    stream.on?.("error", ignore);
}

function readerOf(stream: AnyStream): StreamReader {
  if (stream.getReader) {
    const reader = stream.getReader();
    return { next: () => reader.read(), close: () => void reader.cancel().catch(ignore) };
  }
  const iterator = stream[Symbol.asyncIterator]?.() ?? stream[Symbol.iterator]!();
  const release = async (): Promise<void> => {
    // A Node.js stream's iterator closes the stream only between two reads.
    if (isNodeStream(stream)) destroy(stream);
    await iterator.return?.();
  };
  return { next: async () => iterator.next(), close: () => void release().catch(ignore) };
}

/** It is `undefined` in a runtime that has no `AsyncLocalStorage` either. */
function currentScope(): AsyncScope | undefined {
  const hooks = globalThis.process?.getBuiltinModule?.("node:async_hooks");
  return hooks && new hooks.AsyncResource("FlexibleStream");
}

// Who else uses a Node.js stream. A stream that has another reader is not ours to close.

/** The members by which the kinds of stream are told apart, without loading any of them. */
export interface AnyStream extends Partial<AsyncIterable<unknown>>, Partial<Iterable<unknown>> {
  /** Of a Node.js stream. */
  readonly pipe?: unknown;
  readonly read?: unknown;
  readonly errored?: Error | null;
  on?(event: "error", listener: (error: Error) => void): unknown;
  on?(event: "unpipe", listener: (source: AnyStream) => void): unknown;
  listenerCount?(event: string, listener?: () => void): number;
  destroy?(error?: Error): unknown;
  /** Of a web stream. */
  getReader?(): ReadableStreamDefaultReader<unknown>;
}

/** Node.js has no public way to ask where a stream is piped to. */
export function pipesOf(stream: AnyStream): readonly AnyStream[] {
  const pipes = (stream as { _readableState?: { pipes?: unknown } })._readableState?.pipes;
  return Array.isArray(pipes) ? (pipes as AnyStream[]) : [];
}

/** Whether `stream` is `target`, or is piped into it through any number of others. */
export function leadsTo(stream: AnyStream, target: AnyStream): boolean {
  const reached = new Set([stream]);
  for (const each of reached) for (const next of pipesOf(each)) reached.add(next);
  return reached.has(target);
}

/** Whether something reads the stream, other than the pipes in `except`. */
export function hasReader(stream: AnyStream, except: readonly AnyStream[] = []): boolean {
  // Each pipe is a listener for "data".
  const listeners =
    (stream.listenerCount?.("data") ?? 0) + (stream.listenerCount?.("readable") ?? 0);
  return listeners > pipesOf(stream).filter((pipe) => except.includes(pipe)).length;
}

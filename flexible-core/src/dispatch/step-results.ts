import type { FlexibleEvent } from "../contracts";
import { isError } from "../errors";
import {
  bodyOf,
  isInMemoryResponse,
  isPlain,
  isPlainData,
  isReply,
  streamsIn,
} from "../results/contents";
import { discardResult, discardStream, onDiscard } from "../results/discard";
import { hasReader, leadsTo, pipesOf, type AnyStream } from "../results/pipes";
import { holdStream, isNodeStream, isStream } from "../results/streams";

/** How many values of an inner step's result are searched for streams. */
const VALUES_SEARCHED = 64;

interface Owner {
  /** The event as its source made it. */
  readonly sourceEvent: FlexibleEvent;
  logFailure(message: string, error: Error): void;
}

/** The values that the steps of one pipeline return. It closes the streams that are not sent. */
export class StepResults {
  /** The newest value other than `undefined`. */
  newest: unknown = undefined;
  private isSearched = true;
  /** The streams that steps have returned, and that have not been compared with the answer yet. */
  private seen: Set<AnyStream> | undefined = undefined;
  /** The streams that a step has replaced, each with its pipes that lead into the answer. */
  private replaced: Map<AnyStream, readonly AnyStream[]> | undefined = undefined;
  private answer: unknown = undefined;
  /** The streams in the answer, which the source closes. */
  private sent: readonly AnyStream[] | undefined = undefined;

  constructor(private readonly owner: Owner) {}

  /** Takes the value of a step. Throws it if it is an error. */
  take(value: unknown): void {
    if (value !== this.newest && value !== undefined) this.takeNew(value);
  }

  private takeNew(value: unknown): void {
    const isObject = typeof value === "object" && value !== null;
    // Most results are plain data, and a plain object or array is no error.
    const isSpecial = isObject && (!isPlain(value) || Symbol.asyncIterator in value);
    if (isSpecial && isError(value)) throw value;
    this.search();
    this.newest = value;
    this.isSearched = !isObject;
    if (isSpecial) this.holdBody(value);
  }

  private holdBody(value: object): void {
    let body: unknown = value;
    if (isReply(value)) {
      this.owner.sourceEvent.onReply?.(value);
      body = bodyOf(value);
    }
    if (isStream(body) || (body === value && isNodeStream(value))) holdStream(body);
  }

  /** Finds and holds the streams in the newest value. A value that goes straight out is not searched. */
  search(): void {
    if (this.isSearched) return;
    this.isSearched = true;
    if (!isPlainData(this.newest, VALUES_SEARCHED)) this.holdStreams();
  }

  private holdStreams(): void {
    const streams = streamsIn(this.newest, VALUES_SEARCHED);
    // Middleware may keep such a response in a cache.
    if (streams.length === 0 || isInMemoryResponse(this.newest)) return;
    for (const stream of streams) {
      holdStream(stream);
      (this.seen ??= new Set()).add(stream);
    }
  }

  /** The event has succeeded with `answer`. */
  succeed(answer: unknown): void {
    if (answer !== this.newest) this.search();
    this.isSearched = true;
    this.answer = answer;
    if (this.seen) this.findReplaced(this.seen);
  }

  /** The event has failed, so nothing is sent. */
  fail(): void {
    this.search();
    for (const stream of this.seen ?? []) discardStream(stream);
    if (!isInMemoryResponse(this.newest)) discardResult(this.newest);
    this.newest = this.seen = undefined;
  }

  /** Whether a stream is open that is not part of the answer. Ask when every step has settled. */
  hasReplacedStreams(): boolean {
    this.search();
    if (this.seen) this.findReplaced(this.seen);
    return this.replaced !== undefined;
  }

  /**
   * Closes the streams that a step replaced. The answer may be reading from them, as a compressed
   * stream does, so they stay open until the source is done with it.
   *
   * @param isAnswerSent - False if the source does not tell when it is done.
   */
  closeReplacedStreams(isAnswerSent: boolean): void {
    if (this.replaced && (isAnswerSent || this.sent?.length === 0)) this.closeReplaced();
  }

  private closeReplaced(): void {
    const replaced = this.replaced ?? [];
    this.replaced = undefined;
    for (const [stream, ownPipes] of replaced) {
      // A generator does not show whether it is being read, and holds nothing until it is.
      const isGenerator = Reflect.get(stream, Symbol.toStringTag) === "AsyncGenerator";
      if (!isGenerator && !hasReader(stream, ownPipes)) discardStream(stream);
    }
  }

  private findReplaced(seen: ReadonlySet<AnyStream>): void {
    this.seen = undefined;
    const { recordedReply } = this.owner.sourceEvent;
    const sent = (this.sent ??= streamsIn([this.answer, recordedReply], 2 * VALUES_SEARCHED));
    for (const stream of seen) {
      if (sent.includes(stream)) continue;
      if (!this.replaced) for (const each of sent) onDiscard(each, () => this.closeReplaced());
      const ownPipes = pipesOf(stream).filter((pipe) => sent.some((each) => leadsTo(pipe, each)));
      (this.replaced ??= new Map()).set(stream, ownPipes);
      if (pipesOf(stream).length > 0)
        this.passErrorOn(
          stream,
          sent.filter((each) => leadsTo(stream, each)),
        );
    }
  }

  /** `pipe` passes no error on, so the answer would hang, and the error would go unseen. */
  private passErrorOn(stream: AnyStream, fed: readonly AnyStream[]): void {
    // The first listener is that of `holdStream`. With another, the step handles the error itself.
    if ((stream.listenerCount?.("error") ?? 0) > 1) return;
    const fail = (error: Error): void => {
      if (fed.length === 0) this.owner.logFailure("A stream that a step had piped failed", error);
      for (const each of fed) each.destroy?.(error);
    };
    if (stream.errored) fail(stream.errored);
    else stream.on?.("error", fail);
  }
}

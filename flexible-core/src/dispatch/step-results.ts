import type { FlexibleEvent } from "../contracts";
import { isError } from "../errors";
import { bodyOf, isReply, streamsIn } from "../results/contents";
import { discardResult, discardTogether } from "../results/discard";
import { holdStream, isNodeStream, isStream, mayHaveReader } from "../results/streams";

/** How many values of an inner step's result are searched for streams. */
const VALUES_SEARCHED = 64;

/** The values that the steps of one pipeline return. It closes the streams that are not sent. */
export class StepResults {
  /** The newest value other than `undefined`. */
  newest: unknown = undefined;
  private isSearched = true;
  private streams: Set<object> | undefined = undefined;
  private answer: unknown = undefined;
  /** The streams in the event's answer, which the source closes. */
  private sent: readonly object[] = [];

  /** @param event - The event as its source made it. */
  constructor(private readonly event: FlexibleEvent) {}

  /** Takes the value of a step. Throws it if it is an error. */
  take(value: unknown): void {
    if (value === this.newest || value === undefined) return;
    if (isError(value)) throw value;
    this.search();
    this.newest = value;
    if (typeof value !== "object" || value === null) return;
    this.isSearched = false;
    let body: unknown = value;
    if (isReply(value)) {
      this.event.onReply?.(value);
      body = bodyOf(value);
    }
    if (isStream(body) || (body === value && isNodeStream(value))) holdStream(body);
  }

  /** Finds and holds the streams in the newest value. A value that goes straight out is not searched. */
  search(): void {
    if (this.isSearched) return;
    this.isSearched = true;
    for (const stream of streamsIn(this.newest, VALUES_SEARCHED)) {
      holdStream(stream);
      (this.streams ??= new Set()).add(stream);
    }
  }

  /** The event has succeeded with `answer`. */
  succeed(answer: unknown): void {
    if (answer !== this.newest) this.search();
    this.isSearched = true;
    this.answer = answer;
    if (this.streams) this.findSent();
  }

  /** The event has failed, so nothing is sent. */
  fail(): void {
    this.search();
    discardResult([this.newest, ...(this.streams ?? [])]);
    this.newest = this.streams = undefined;
  }

  /** Whether a stream is open that is not part of the answer. Ask when every step has settled. */
  get hasUnsentStreams(): boolean {
    this.search();
    if (this.streams === undefined) return false;
    this.findSent();
    return this.streams.size > 0;
  }

  /**
   * Closes the streams that a step replaced. The answer may be reading from them, as a compressed
   * stream does, so they stay open until the source is done with it.
   *
   * @param isAnswerSent - False if the source does not tell when it is done.
   */
  closeUnsentStreams(isAnswerSent: boolean): void {
    const unsent = [...(this.streams ?? [])];
    this.streams = undefined;
    // If the answer has no stream, a step may be reading one in the background.
    if (this.sent.length === 0) discardResult(unsent.filter((stream) => !mayHaveReader(stream)));
    else if (isAnswerSent) discardResult(unsent);
  }

  private findSent(): void {
    const found = streamsIn([this.answer, this.event.recordedReply], 2 * VALUES_SEARCHED);
    if (found.length > 0) this.sent = found;
    for (const stream of this.sent) this.streams!.delete(stream);
    for (const stream of found) discardTogether(stream, [...this.streams!]);
  }
}

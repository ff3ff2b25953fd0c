/** A member of an {@link InFlight} list, which keeps its links on the member itself. */
export interface InFlightEvent {
  before: InFlightEvent | undefined;
  after: InFlightEvent | undefined;
  abandon(reason: Error): void;
}

/**
 * The events that an app is waiting for. It is a linked list, because each event is added and
 * removed.
 */
export class InFlight {
  private first: InFlightEvent | undefined = undefined;
  private onIdle: (() => void)[] | undefined = undefined;

  add(event: InFlightEvent): void {
    if (this.has(event)) return;
    event.after = this.first;
    if (this.first) this.first.before = event;
    this.first = event;
  }

  delete(event: InFlightEvent): void {
    if (!this.has(event)) return;
    const { before, after } = event;
    if (before) before.after = after;
    else this.first = after;
    if (after) after.before = before;
    event.before = event.after = undefined;

    if (this.onIdle && !this.first) {
      for (const resolve of this.onIdle) resolve();
      this.onIdle = undefined;
    }
  }

  /** Resolves when no event is in flight. */
  async idle(): Promise<void> {
    while (this.first) await new Promise<void>((resolve) => (this.onIdle ??= []).push(resolve));
  }

  /** Fails every event that has no answer yet. */
  abandon(reason: Error): void {
    const events = [];
    for (let event = this.first; event; event = event.after) events.push(event);
    for (const event of events) event.abandon(reason);
  }

  private has(event: InFlightEvent): boolean {
    return event.before !== undefined || event === this.first;
  }
}

import type { FlexibleEvent, FlexibleResponse } from "../contracts";
import { UnavailableError } from "../errors";
import { InProcessSource } from "../layers/in-process-source";

/**
 * A source for tests, which needs no socket.
 *
 * @example
 * const source = new DummyEventSource();
 * await FlexibleApp.builder().addEventSource(source).addRoute(IfEventIs("ping"), () => "pong").createApp().run();
 * await source.generateEvent({ eventType: "ping" }); // [{ ok: true, value: "pong" }]
 */
export class DummyEventSource extends InProcessSource {
  /** @internal The first step runs before `generateEvent` returns, so a test can look at once. */
  readonly startsAtOnce = true;

  /** Hands `event` to the app as it is, and resolves to the responses. Rejects unless running. */
  async generateEvent(event: FlexibleEvent): Promise<FlexibleResponse[]> {
    if (!this.isRunning) {
      throw new UnavailableError("The DummyEventSource is not running. Await app.run() first.");
    }
    const responses = this.send(event, undefined, (all) => all);
    if (responses) return responses;
    console.warn(
      "No app has this DummyEventSource, so the event went nowhere. Pass the source to addEventSource, and await app.run().",
    );
    return [];
  }
}

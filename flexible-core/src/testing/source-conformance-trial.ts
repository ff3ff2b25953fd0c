import type {
  EventHandler,
  FlexibleEvent,
  FlexibleResponse,
  SourceStopOptions,
} from "../contracts";
import { preview, toError } from "../errors";
import { demand, isSame } from "./demand";
import { MemoryLogger } from "./memory-logger";
import type { SourceAnswer, SourceDriver, SourceRig } from "./source-conformance-driver";
import { stillOpen, Watched, Watcher } from "./watcher";

/** One message of the kit's. Its handler runs until the check calls `respond`. */
export class Probe {
  /** A queue may deliver it more than once. */
  readonly events: FlexibleEvent[] = [];
  readonly sender = new AbortController();
  readonly responses: Promise<FlexibleResponse[]>;
  readonly payload: object;
  readonly sent: Watched<SourceAnswer | void>;
  respond!: (responses: FlexibleResponse[]) => void;

  constructor(id: string, send: SourceRig["send"]) {
    this.responses = new Promise((resolve) => (this.respond = resolve));
    this.payload = { probe: id, text: 'Grüße, "世界" 🌍\n\\', list: [1.5, true, null, {}] };
    // Sent a moment later, so that the trial knows this probe when an in-process source delivers it.
    this.sent = new Watched(() =>
      Promise.resolve().then(() => send(this.payload, this.sender.signal)),
    );
  }

  /** The value with which the handler succeeds. */
  get result(): object {
    return { echo: this.payload };
  }

  succeed(): void {
    this.respond([{ ok: true, value: this.result }]);
  }
}

/** One check's dealings with one source, in which it plays the app. Every wait here has an end. */
export class Trial<Rig extends SourceRig = SourceRig> extends Watcher {
  readonly logger = new MemoryLogger();
  rig!: Rig;

  private readonly probes = new Map<unknown, Probe>();
  private rigIsOpen = false;

  constructor(readonly driver: SourceDriver) {
    super(driver);
  }

  async open(create: () => Rig | Promise<Rig>): Promise<void> {
    this.rig = await this.resolves(create, "The driver's making of a rig");
    this.rigIsOpen = true;
    this.rig.source.onEvent(this.handle, { logger: this.logger });
  }

  /** Ends whatever a check has left running, also one that failed midway. */
  async end(): Promise<void> {
    for (const probe of this.probes.values()) probe.succeed();
    if (!this.rigIsOpen) return;
    // How the source stops is the business of the checks that are named after it.
    await this.resolves(this.stopping({ signal: AbortSignal.abort() }), "stop()").catch(() => {});
    await this.closeRig();
  }

  run(): Promise<unknown> {
    return this.resolves(() => this.rig.source.run(), "run()");
  }

  stopping(options?: SourceStopOptions): Watched<unknown> {
    return new Watched(() => this.rig.source.stop(options));
  }

  stop(what = "stop(), with no event in flight,"): Promise<unknown> {
    return this.resolves(this.stopping(), what);
  }

  send(): Probe {
    const id = crypto.randomUUID();
    const probe = new Probe(id, (payload, leave) => this.rig.send(payload, leave));
    this.probes.set(id, probe);
    return probe;
  }

  /** Waits for the probe's event. Its handler goes on running. */
  async arrival(probe: Probe, what = "The message"): Promise<FlexibleEvent> {
    let instead = "";
    probe.sent.promise.then(
      (answer) => (instead = answer ? ` The sender was told ${describe(answer)}.` : ""),
      (thrown) => (instead = ` Sending it failed: ${toError(thrown).message}`),
    );
    await this.until(() =>
      probe.events[0] ? undefined : `${what} did not reach the handler as event.data.${instead}`,
    );
    return probe.events[0]!;
  }

  /** A probe whose handler has started, and has not answered. */
  async inFlight(what?: string): Promise<Probe> {
    const probe = this.send();
    await this.arrival(probe, what);
    return probe;
  }

  async answer(probe: Probe): Promise<SourceAnswer> {
    const answer = await this.resolves(probe.sent, "The sender's wait for its answer");
    demand(answer, "The driver declares replies, but its send() resolved to nothing.");
    return answer;
  }

  /** Lets the handler succeed, and sees that its value reaches the sender, if any can. */
  async finish(probe: Probe): Promise<void> {
    probe.succeed();
    if (!this.driver.features.replies) return;
    const answer = await this.answer(probe);
    demand(
      answer.ok && isSame(answer.value, probe.result),
      `The handler gave ${preview(probe.result)}, but its sender was told ${describe(answer)}.`,
    );
  }

  async roundTrip(what?: string): Promise<void> {
    await this.finish(await this.inFlight(what));
  }

  /** Sends a message that the source must not take. */
  async expectRefusal(when: string): Promise<void> {
    const probe = this.send();
    probe.succeed();
    await this.quiet();
    demand(probe.events.length === 0, `A message sent ${when} reached the handler.`);
  }

  /** With `closeRig`, the rig first lets go of its own side, which would count as the source's. */
  async expectNothingOpen(when: string, { closeRig }: { closeRig: boolean }): Promise<void> {
    await this.until(async () =>
      stillOpen(
        when,
        await this.resolves(() => this.rig.leftOpen?.() ?? [], "The rig's leftOpen()"),
      ),
    );
    if (closeRig) await this.closeRig();
    await this.expectNoMoreOpen(when);
  }

  private async closeRig(): Promise<void> {
    this.rigIsOpen = false;
    for (const probe of this.probes.values()) probe.sender.abort();
    await this.resolves(() => this.rig.close?.(), "The rig's close()");
  }

  /** Events that are not the kit's, such as a connection's handshake, succeed at once. */
  private readonly handle: EventHandler = async (event) => {
    const probe = this.probes.get(probeIdOf(event));
    probe?.events.push(event);
    return probe?.responses ?? [{ ok: true, value: undefined }];
  };
}

function probeIdOf(event: FlexibleEvent): unknown {
  try {
    return (event.data as { probe?: unknown } | undefined)?.probe;
  } catch {
    return undefined;
  }
}

export function describe(answer: SourceAnswer): string {
  if (answer.ok) return preview(answer.value);
  return `the error ${preview({ code: answer.error.code, message: answer.error.message })}`;
}

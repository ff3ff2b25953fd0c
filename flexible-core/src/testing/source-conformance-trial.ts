import type {
  EventHandler,
  FlexibleEvent,
  FlexibleResponse,
  SourceStopOptions,
} from "../contracts";
import { preview, toError } from "../errors";
import { settlesWithin } from "../waiting/settles-within";
import { MemoryLogger } from "./memory-logger";
import type { SourceAnswer, SourceDriver, SourceRig } from "./source-conformance-driver";

const POLL_MS = 10;

/** Fails the check with `broken` unless `holds`. */
export function demand(holds: unknown, broken: string): asserts holds {
  if (!holds) throw new Error(broken);
}

/** A promise that can be asked whether it has settled, and that may be left unheard. */
export class Watched<T> {
  settled = false;
  readonly promise: Promise<T>;

  constructor(work: () => T | PromiseLike<T>) {
    this.promise = (async () => work())();
    const note = (): unknown => (this.settled = true);
    this.promise.then(note, note);
  }
}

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
export class Trial<Rig extends SourceRig = SourceRig> {
  readonly logger = new MemoryLogger();
  rig!: Rig;

  private readonly probes = new Map<unknown, Probe>();
  private readonly patience: number;
  private rigIsOpen = false;
  private openBefore: string[] = [];

  constructor(readonly driver: SourceDriver) {
    this.patience = driver.patience ?? 5000;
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

  /** Gives what must not happen the time to happen. */
  quiet(): Promise<void> {
    return pause(this.driver.quiet ?? 100);
  }

  /** Waits until `complaint` has none, or else fails with its last. */
  async until(complaint: () => string | undefined | Promise<string | undefined>): Promise<void> {
    const deadline = Date.now() + this.patience;
    for (let wait = 1; ; wait = Math.min(wait * 2, POLL_MS)) {
      const broken = await complaint();
      if (broken === undefined) return;
      demand(Date.now() < deadline, `${broken} (Waited ${this.patience} ms.)`);
      await pause(wait);
    }
  }

  /** Ends the moment that the work does, so that no source profits from a pause after `run`. */
  async settles(work: Watched<unknown>, what: string): Promise<void> {
    await settlesWithin(work.promise, this.patience);
    demand(work.settled, `${what} did not end. (Waited ${this.patience} ms.)`);
  }

  async resolves<T>(work: Watched<T> | (() => T | PromiseLike<T>), what: string): Promise<T> {
    const watched = work instanceof Watched ? work : new Watched(work);
    await this.settles(watched, what);
    return watched.promise.catch((cause: unknown) => {
      throw new Error(`${what} failed: ${toError(cause).message}`, { cause });
    });
  }

  /** Notes what is open now, so that only what comes later is held against the source. */
  async noteWhatIsOpen(): Promise<void> {
    // What an earlier test is still closing would hide a leak of the same type.
    await this.quiet();
    this.openBefore = activeResources();
  }

  /** With `closeRig`, the rig first lets go of its own side, which would count as the source's. */
  async expectNothingOpen(when: string, { closeRig }: { closeRig: boolean }): Promise<void> {
    const complaint = (open: readonly string[]): string | undefined =>
      open.length > 0 ? `Still open ${when}: ${open.join(", ")}.` : undefined;
    await this.until(async () =>
      complaint(await this.resolves(() => this.rig.leftOpen?.() ?? [], "The rig's leftOpen()")),
    );
    if (closeRig) await this.closeRig();
    await this.until(async () => {
      // Read in a timer's turn, as the first reading was, since that timer is among them.
      await pause(1);
      return complaint(without(activeResources(), this.openBefore));
    });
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

function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** What keeps the process alive, by type. Nothing, on a runtime that does not tell. */
function activeResources(): string[] {
  if (typeof process === "undefined") return [];
  // Node.js opens these on first use, which may be a source's first line of log.
  void [process.stdout, process.stderr];
  return process.getActiveResourcesInfo?.() ?? [];
}

function without(all: readonly string[], some: readonly string[]): string[] {
  const rest = [...all];
  for (const each of some) if (rest.includes(each)) rest.splice(rest.indexOf(each), 1);
  return rest;
}

/** Equality of JSON data, whatever the order of keys. */
export function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return a === b;
  const fields = new Map(Object.entries(b));
  return (
    Array.isArray(a) === Array.isArray(b) &&
    Object.keys(a).length === fields.size &&
    Object.entries(a).every(([key, value]) => fields.has(key) && isSame(value, fields.get(key)))
  );
}

export function describe(answer: SourceAnswer): string {
  if (answer.ok) return preview(answer.value);
  return `the error ${preview({ code: answer.error.code, message: answer.error.message })}`;
}

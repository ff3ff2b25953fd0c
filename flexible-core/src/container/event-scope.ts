import type { Built, EventState } from "./builds";
import type { Disposals } from "./disposal";
import type { FlexibleContainer } from "./flexible-container";
import { AWAIT_IT, expectNoRejection, type Promised } from "./promised";
import type { Resolver } from "./resolver";
import type { EventToken, Token } from "./tokens";

/** What the container keeps for one event. Most events get one, so it starts out empty. */
export class EventScope implements EventState {
  values: Map<unknown, unknown> | undefined;
  instances: Built | undefined;
  disposals: Disposals | undefined;
  promises: Promised[] | undefined;
  private readonly resolver: Resolver;

  /** Takes the values that `inheritFrom` has by now, and none of its instances. */
  constructor(container: FlexibleContainer, inheritFrom?: EventScope) {
    this.resolver = container.resolver;
    this.values = inheritFrom?.values && new Map(inheritFrom.values);
    this.instances = undefined;
    this.disposals = undefined;
    this.promises = undefined;
  }

  /** What was set, or else what the container gives for this event. */
  get<T>(token: EventToken<T>): T | undefined;
  get<T>(token: Token<T>): T;
  get(token: Token): unknown {
    const { values } = this;
    if (values !== undefined) {
      const value = values.get(token);
      if (value !== undefined || values.has(token)) return value;
    }
    return this.resolver.plan(token)(this);
  }

  set<T>(token: Token<T>, value: NoInfer<T>): void {
    (this.values ??= new Map()).set(token, value);
  }

  /**
   * Call it before the event counts as a success. It rejects if a factory's promise among the
   * event's services has rejected, and nobody has awaited it. It does not wait for such a promise,
   * and looks at each only once.
   */
  confirm(): Promise<void> | undefined {
    const { promises } = this;
    if (promises === undefined) return undefined;
    this.promises = undefined;
    return expectNoRejection(promises);
  }

  /** If the error says that a service lacks a method, adds the likely cause and remedy to it. */
  explain(error: Error): void {
    if (!(error instanceof TypeError)) return;
    const { message, stack } = error;
    const [, receiver, method] = /^(.*)\.([\w$]+) is not a function$/.exec(message) ?? [];
    if (receiver === undefined || method === undefined) return;
    const promised = this.promises?.find(({ isAwaited }) => !isAwaited);
    const thrower = /\n\s+at (?:new )?([\w$]+)/.exec(stack ?? "")?.[1];
    const hint =
      this.resolver.explainMissing(receiver, method, thrower) ??
      (promised &&
        `${promised.origin} returned a promise, which was injected as it is. ${AWAIT_IT}`);
    if (!hint) return;
    Reflect.set(error, "message", `${message}. ${hint}`);
    Reflect.set(
      error,
      "stack",
      stack?.replace(message, () => error.message),
    );
  }

  get needsDisposal(): boolean {
    return this.disposals !== undefined && !this.disposals.isEmpty;
  }

  /** Disposes what was built for the event, dependants first. Goes on past a failure, then rejects. */
  async dispose(): Promise<void> {
    await this.disposals?.run(this.resolver.waits);
  }
}

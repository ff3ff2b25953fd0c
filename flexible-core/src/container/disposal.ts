import { isThenable } from "../checks/values";
import type { Binding } from "./binding";
import type { Disposer } from "./ownership";
import type { Waits } from "./waits";

interface PendingDisposal {
  readonly dispose: Disposer;
  readonly binding: Binding;
  readonly serial: number;
}

let nextSerial = 0;

/** Marks a moment, to tell later which instances were built after it. */
export function serialNow(): number {
  return nextSerial;
}

/**
 * The disposers of one container or event. They run last to first, so dependants go before what
 * they need.
 */
export class Disposals {
  readonly #entries: PendingDisposal[] = [];
  readonly #parent: Disposals | undefined;
  /** Only children that have something to dispose of, so that the others can be garbage-collected. */
  #children: Set<Disposals> | undefined;
  #running: Promise<unknown[]> | undefined;

  constructor(parent?: Disposals) {
    this.#parent = parent;
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0 && !this.#children?.size;
  }

  add(dispose: Disposer, binding: Binding): void {
    this.#entries.push({ dispose, binding, serial: nextSerial++ });
    this.#enlist();
  }

  /**
   * Among the instances built after `since`, moves the chosen ones so that they are disposed of
   * last.
   */
  postpone(since: number, isChosen: (binding: Binding, serial: number) => boolean): void {
    const first = this.#entries.findIndex(({ serial }) => serial >= since);
    if (first < 0) return;
    const rank = ({ binding, serial }: PendingDisposal) => (isChosen(binding, serial) ? 0 : 1);
    const sorted = this.#entries.splice(first).sort((a, b) => rank(a) - rank(b));
    for (const entry of sorted) this.#entries.push(entry);
  }

  #enlist(): void {
    const parent = this.#parent;
    if (!parent) return;
    (parent.#children ??= new Set()).add(this);
    parent.#enlist();
  }

  /** Runs them all, then rejects with the failure, or with an `AggregateError` of several. */
  async run(waits: Waits): Promise<void> {
    const failures = await this.#drainOnce(waits);
    if (failures.length === 1) throw failures[0];
    if (failures.length > 1) {
      const causes = failures.map((cause) => (cause instanceof Error ? cause.message : cause));
      throw new AggregateError(
        failures,
        `${failures.length} disposers failed: ${causes.join("; ")}`,
      );
    }
  }

  #drainOnce(waits: Waits): Promise<unknown[]> {
    return (this.#running ??= this.#drain(waits).finally(() => (this.#running = undefined)));
  }

  async #drain(waits: Waits): Promise<unknown[]> {
    const failures: unknown[] = [];
    while (!this.isEmpty) {
      for (const child of [...(this.#children ?? [])].reverse()) {
        failures.push(...(await child.#drainOnce(waits)));
      }
      try {
        const entry = this.#entries.pop();
        const outcome = entry?.dispose();
        if (!isThenable(outcome)) continue;
        await waits.for(outcome, `The disposer of ${entry!.binding.name}`, () => this.#running);
      } catch (error) {
        failures.push(error);
      }
    }
    if (this.#parent) this.#parent.#children?.delete(this);
    return failures;
  }
}

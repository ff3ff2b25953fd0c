import { UnavailableError } from "flexible-core";
import type { Delivery, FailureRecord, QueueMessage } from "flexible-core/messaging";
import type { Failed } from "./round";
import { readMessage } from "./rows";
import type { Row } from "./work";

const MOST_LOST_LEASES = 20;

/** What has become of a delivery. `stored` is called when the database has it. */
export type Settlement =
  | { readonly as: "done" | "released" | "unused" }
  | { readonly as: "failed"; readonly failed: Failed; readonly stored: () => void };

export class SqlDelivery implements Delivery {
  readonly id: number;
  /** When it was due, before the claim. */
  readonly wasDue: number;
  readonly message: QueueMessage;
  readonly attempt: number;
  readonly succeeded: readonly string[];
  readonly redeliveries: number;
  readonly fault: Error | undefined;
  /** Aborted when the lease is lost. */
  readonly life = new AbortController();

  constructor(
    row: Row,
    private readonly settle: (delivery: SqlDelivery, settlement: Settlement) => void,
  ) {
    const { message, succeeded, fault } = readMessage(row);
    this.id = Number(row.id);
    this.wasDue = Number(row.was_due);
    this.message = message;
    this.attempt = Number(row.attempt);
    this.succeeded = succeeded;
    this.redeliveries = Number(row.deliveries);
    this.fault = this.redeliveries >= MOST_LOST_LEASES ? lostTooOften() : fault;
  }

  get signal(): AbortSignal {
    return this.life.signal;
  }

  done(): void {
    this.settle(this, { as: "done" });
  }

  release(): void {
    this.settle(this, { as: "released" });
  }

  retry(wait: number, attempt: number, record: FailureRecord): Promise<void> {
    return this.fail({ id: this.id, record, retry: { wait: Math.ceil(wait), attempt } });
  }

  dead(record?: FailureRecord): Promise<void> {
    return this.fail({ id: this.id, record });
  }

  private fail(failed: Failed): Promise<void> {
    return new Promise((stored) => this.settle(this, { as: "failed", failed, stored }));
  }
}

function lostTooOften(): Error {
  const message = `The message has lost ${MOST_LOST_LEASES} leases. It may crash or hang its worker.`;
  return new UnavailableError(message, { code: "delivery_limit" });
}

import { Injectable, TooLargeError } from "flexible-core";
import { SqlModule } from "flexible-sql";
import { newId, now } from "../storage/columns";
import { Database } from "../storage/database";
import { Migrations } from "../storage/migrations";
import { DomainEvent } from "./domain-event";
import { CarryOutboxOver1797865200000, CreateOutbox1797811201000 } from "./outbox.migrations";

/** The audit trail keeps the details in a text column, which on MySQL holds 65 535 bytes. */
const LARGEST_PAYLOAD = 60_000;

type Facts = Pick<DomainEvent, "actor" | "subject"> & Partial<Pick<DomainEvent, "details">>;

/**
 * Stores messages in the caller's transaction, so that one is published if, and only if, the change
 * that it tells of is committed.
 */
@Injectable()
@Migrations(CreateOutbox1797811201000, CarryOutboxOver1797865200000)
export class Outbox {
  constructor(
    private readonly database: Database,
    private readonly sql: SqlModule,
  ) {}

  /** Raises a domain event. Each becomes an entry of the audit trail. */
  async raise(action: `${string}.${string}`, facts: Facts): Promise<void> {
    // Parsing keeps only the actor's id and email, and refuses here what a listener would refuse later.
    const event = DomainEvent.parse({
      id: newId(),
      action,
      occurredAt: now(),
      details: {},
      ...facts,
    });
    await this.store(event.id, action, event);
  }

  /** Tells every instance, as is needed to reach the sockets that each one holds. */
  async broadcast(name: `live.${string}.${string}`, data: object): Promise<void> {
    await this.store(newId(), name, data);
  }

  private async store(id: string, name: string, data: object): Promise<void> {
    if (Buffer.byteLength(JSON.stringify(data)) > LARGEST_PAYLOAD) {
      throw new TooLargeError(`The event ${name} is larger than ${LARGEST_PAYLOAD} bytes.`);
    }
    await this.sql.within(this.database.openTransaction).publish(name, data, { id });
  }
}

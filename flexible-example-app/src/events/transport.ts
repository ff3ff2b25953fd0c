import { AmqpModule } from "flexible-amqp";
import type { FlexibleEventSource } from "flexible-core";
import { SqlModule } from "flexible-sql";
import type { Settings } from "../settings/settings";
import { databaseUrl } from "../storage/connections";
import { BROADCASTS, DOMAIN_EVENTS } from "./domain-event";

/** The queue of the domain events in the database, when there is no broker. */
export const EVENTS_QUEUE = "events";

/** The messages of an instance that has crashed come again after this. */
const LEASE_MS = 10_000;

// The waits add up to about half an hour, so that an event outlasts an outage of what its listener needs.
const EVENTS = { bindings: [DOMAIN_EVENTS], retry: { attempts: 12, delay: 1000 } };
// One at a time, so that the feed keeps its order.
const LIVE = { bindings: [BROADCASTS], perInstance: true, prefetch: 1 };

export interface Transport {
  /** Stores every message first, in the app's own database. */
  readonly sql: SqlModule;
  /** Where the listeners get the messages from, in the order of starting. */
  readonly sources: readonly FlexibleEventSource[];
}

/** The queues are in the database, or with `AMQP_URL` in RabbitMQ. No use case or listener can tell. */
export function createTransport(settings: Settings): Transport {
  const { AMQP_URL, AMQP_NAME } = settings;
  const builder = SqlModule.builder().withUrl(databaseUrl(settings)).withLease(LEASE_MS);
  if (AMQP_URL === undefined) {
    const sql = builder.withQueue(EVENTS_QUEUE, EVENTS).withQueue("live", LIVE).build();
    return { sql, sources: [sql] };
  }
  const rabbit = AmqpModule.builder()
    .withUrl(AMQP_URL)
    .withExchange(AMQP_NAME)
    .withQueue(`${AMQP_NAME}.events`, EVENTS)
    .withQueue(`${AMQP_NAME}.live`, LIVE)
    .build();
  const sql = builder.withRelay(rabbit).build();
  return { sql, sources: [rabbit, sql] };
}

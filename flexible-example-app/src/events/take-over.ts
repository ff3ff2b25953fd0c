import { Inject, Injectable } from "flexible-core";
import { SqlModule } from "flexible-sql";
import { SETTINGS, type Settings } from "../settings/settings";
import { Database } from "../storage/database";
import { EVENTS_QUEUE } from "./transport";

/** Where flexible-sql keeps messages until it has relayed them. */
const RELAY_QUEUE = "flexible.relay";
const READY = 0;

/**
 * Lets `AMQP_URL` be set or unset between two starts. The queue of the other set-up is still stored:
 * it would keep its messages, and get a copy of each new one, with nobody to handle them.
 */
@Injectable()
export class TakeOver {
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly database: Database,
    private readonly sql: SqlModule,
  ) {}

  async execute(): Promise<void> {
    const [unused, used] =
      this.settings.AMQP_URL === undefined
        ? ([RELAY_QUEUE, EVENTS_QUEUE] as const)
        : ([EVENTS_QUEUE, RELAY_QUEUE] as const);
    for (const { queue, topic } of await this.sql.bindings())
      if (queue === unused) await this.sql.unbind(queue, topic);

    // The app's messages have no key, so each that waits is ready, whichever queue it is in.
    await this.database.transaction(() =>
      this.database.manager
        .createQueryBuilder()
        .update("flexible_messages")
        .set({ queue: Buffer.from(used) })
        .where("queue = :unused AND state = :READY", { unused: Buffer.from(unused), READY })
        .execute(),
    );
  }
}

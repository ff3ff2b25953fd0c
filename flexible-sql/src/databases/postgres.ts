import type { EventEmitter } from "node:events";
import { CONNECT_TIMEOUT, loadLibrary, POOL_SIZE, QUERY_TIMEOUT } from "./database";
import { PooledDatabase, type Connection } from "./pooled";
import { Plans, type Queryable } from "./postgres-plans";

const LISTEN_AGAIN_MS = 1000;

interface PgClient extends EventEmitter, Queryable {
  /** Older releases of pg lack it. */
  readonly pipeline?: boolean;
  readonly connection?: { readonly stream?: { destroy(): void } };
  release(destroy?: boolean): void;
}

interface PgPool extends EventEmitter {
  connect(): Promise<PgClient>;
  end(): Promise<void>;
}

/** It keeps nothing in a session but LISTEN and plans, which only save time. So it works behind a pooler. */
export class PostgresDatabase extends PooledDatabase {
  canPipeline = false;
  private readonly pool: PgPool;
  private readonly plans = new Plans();
  private stopListening: (() => void) | undefined = undefined;
  private isClosed = false;

  constructor(url: string) {
    // A machine that vanishes within a transaction must not keep its locks for hours.
    super(`BEGIN ISOLATION LEVEL READ COMMITTED;
      SET LOCAL idle_in_transaction_session_timeout = ${QUERY_TIMEOUT}`);
    const { Pool } = loadLibrary<{ Pool: new (options: object) => PgPool }>("pg");
    this.pool = new Pool({
      connectionString: url,
      // One more, to listen on.
      max: POOL_SIZE + 1,
      connectionTimeoutMillis: CONNECT_TIMEOUT,
      query_timeout: QUERY_TIMEOUT,
      // A new connection has to plan its statements again.
      idleTimeoutMillis: 5 * 60_000,
      pipeline: true,
      keepAlive: true,
      fallback_application_name: "flexible",
    });
    // A connection that breaks fails its query, or leaves the pool. Unheard, it would end the process.
    this.pool.on("error", () => undefined);
    this.pool.on("connect", (client: PgClient) => client.on("error", () => undefined));
  }

  listen(channel: string, notified: (payload: string) => void): void {
    let client: PgClient | undefined;
    let timer: NodeJS.Timeout | undefined;
    const stop = (this.stopListening = (): void => {
      clearTimeout(timer);
      if (client) destroy(client.removeListener("end", again));
      client = undefined;
    });
    const again = (): void => {
      stop();
      if (!this.isClosed) timer = setTimeout(() => void start().catch(again), LISTEN_AGAIN_MS);
    };
    const start = async (): Promise<void> => {
      client = await this.pool.connect();
      if (this.isClosed) return stop();
      client.once("end", again);
      client.on("notification", ({ payload }: { payload: string }) => notified(payload));
      await client.query({ text: `LISTEN ${channel}` });
    };
    start().catch(again);
  }

  protected async connect(): Promise<Connection> {
    const client = await this.pool.connect();
    this.canPipeline = client.pipeline === true;
    return {
      identity: client,
      query: (sql, values) => this.plans.query(client, sql, values),
      release: () => client.release(),
      destroy: () => destroy(client),
    };
  }

  protected endPool(): Promise<void> {
    this.isClosed = true;
    this.stopListening?.();
    return this.pool.end();
  }
}

/** A pipelined client would wait for its answers before it ended. */
function destroy(client: PgClient): void {
  client.release(true);
  client.connection?.stream?.destroy();
}

import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SqlModule } from "flexible-sql";
import { TcpProxy } from "../../flexible-amqp/test/tcp-proxy.js";
import { QueueRig } from "../../test/queue-rig";
import { requireService } from "../../test/services";
import { connect, createDatabase, SERVERS } from "./connections.js";

export * from "../../test/queue-rig";

export const KINDS = ["SQLite", "PostgreSQL", "MariaDB"] as const;
export const range = (count) => Array.from({ length: count }, (_, n) => n);

/** A database of the suite's own, in which each test has its own tables. */
class Place extends QueueRig {
  url;
  prefix;

  constructor(readonly kind: (typeof KINDS)[number]) {
    super();
  }

  builder(url = this.url) {
    return SqlModule.builder().withUrl(url).withTablePrefix(this.prefix).withPollInterval(20);
  }

  /** A source that has not run. Its queue "q" makes one attempt unless told otherwise; `null` is none. */
  source({ url = this.url, name = "q", queue = {}, configure = (_builder) => {} } = {}) {
    const builder = this.builder(url);
    if (queue) builder.withQueue(name, { retry: { attempts: 1 }, ...queue });
    configure(builder);
    const source = builder.build();
    this.defer(() => source.stop({ signal: AbortSignal.abort() }));
    return source;
  }

  /** A connection of the user's own: `raw` is the library's, and `query` resolves to rows. */
  async connect(url = this.url) {
    const connection = await connect(url);
    this.defer(() => connection.end());
    return connection;
  }

  /** In `sql`, a tilde stands for the prefix of the tables. */
  async query(sql) {
    const connection = await connect(this.url);
    return connection.query(sql.replaceAll("~", this.prefix)).finally(() => connection.end());
  }

  async rows(table) {
    return Number((await this.query(`SELECT COUNT(*) AS n FROM ~${table}`))[0].n);
  }

  async proxy() {
    const proxy = await TcpProxy.start(this.url);
    this.defer(() => proxy.close());
    return proxy;
  }
}

export function usePlace(kind: (typeof KINDS)[number]) {
  const place = new Place(kind);
  let remove;
  before(async function () {
    if (kind === "SQLite") {
      const folder = mkdtempSync(join(tmpdir(), "flexible-sql-"));
      place.url = `sqlite:${join(folder, "test.sqlite")}`;
      remove = () => rmSync(folder, { recursive: true });
      return;
    }
    await requireService(this, kind, SERVERS[kind]);
    ({ url: place.url, remove } = await createDatabase(SERVERS[kind]));
  });
  beforeEach(() => void (place.prefix = `t${randomBytes(4).toString("hex")}_`));
  afterEach(() => place.leave());
  after(() => remove?.());
  return place;
}

/** Defines the suite once for each database. */
export function onEach(title, define, kinds: readonly (typeof KINDS)[number][] = KINDS) {
  for (const kind of kinds) describe(`${title}, on ${kind}`, () => define(usePlace(kind)));
}

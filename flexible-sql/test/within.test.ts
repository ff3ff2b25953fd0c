import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import {
  DelegateEventSource,
  EventBus,
  Everything,
  FlexibleApp,
  IfEventIs,
  UnavailableError,
} from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import { CompiledQuery, Kysely, MysqlDialect, PostgresDialect, SqliteDialect } from "kysely";
import Libsql from "libsql";
import mysql from "mysql2";
import pg from "pg";
import { DataSource } from "typeorm";
import { deferred, listen, onEach, range, rejectionOf, until } from "./databases";

const A = IfEventIs("a");
const dataOf = (events) => events.map(({ data }) => data);
const fileOf = ({ url }) => url.slice("sqlite:".length);

/** Each opens a library, and gives a function that runs `work(transaction)` in a transaction of it. */
const LIBRARIES = {
  async "its own client"(place) {
    const { raw, query } = await place.connect();
    return async (work) => {
      await query("BEGIN");
      try {
        const result = await work(raw);
        await query("COMMIT");
        return result;
      } catch (error) {
        await query("ROLLBACK");
        throw error;
      }
    };
  },
  async TypeORM(place) {
    const source = await typeOrm(place);
    return (work) => source.transaction(work);
  },
  async Kysely(place) {
    const dialect = {
      SQLite: () => new SqliteDialect({ database: new Libsql(fileOf(place)) }),
      PostgreSQL: () => new PostgresDialect({ pool: new pg.Pool({ connectionString: place.url }) }),
      MariaDB: () => new MysqlDialect({ pool: mysql.createPool(place.url) }),
    }[place.kind]();
    const db = new Kysely({ dialect });
    place.defer(() => db.destroy());
    return (work) =>
      db
        .transaction()
        .execute((trx) =>
          work(
            async (text, values) => (await trx.executeQuery(CompiledQuery.raw(text, values))).rows,
          ),
        );
  },
};

async function typeOrm(place) {
  const options = {
    SQLite: { type: "better-sqlite3", driver: Libsql, database: fileOf(place) },
    PostgreSQL: { type: "postgres", url: place.url },
    MariaDB: { type: "mariadb", url: place.url },
  }[place.kind];
  const source = await new DataSource(options).initialize();
  place.defer(() => source.destroy());
  return source;
}

onEach("within", (place) => {
  const own = () => LIBRARIES["its own client"](place);

  for (const [library, open] of Object.entries(LIBRARIES)) {
    it(`sends what ${library} commits, in the order of the calls, and nothing that it rolls back`, async () => {
      const { source, events } = await place.runWorker(undefined, { queue: { ordered: true } });
      const transact = await open(place);
      const send = (transaction, list) =>
        Promise.all(
          list.map((data) => source.within(transaction).publish("a", data, { key: "k" })),
        );
      await rejectionOf(
        transact((t) => send(t, ["undone"]).then(() => Promise.reject(new Error()))),
      );
      await transact((transaction) => send(transaction, ["\0'?", 2, 3]));
      await until(() => events.length >= 3);
      expect(dataOf(events)).to.deep.equal(["\0'?", 2, 3]);
    });

    // A function on SQLite gives no way to ask for its transaction.
    if (library !== "Kysely" || place.kind !== "SQLite") {
      it(`sends nothing after ${library} has rolled back, although publishes were still on their way`, async () => {
        const { source, events } = await place.runWorker(undefined, { queue: { prefetch: 1 } });
        const [transact, calls] = [await open(place), []];
        const work = (transaction) => {
          calls.push(
            ...["a", "a", "http", "a"].map((name) => source.within(transaction).publish(name)),
          );
          return Promise.all(calls);
        };
        await rejectionOf(transact(work));
        await Promise.allSettled(calls);
        await source.publish("last");
        await until(() => events.length > 0);
        expect(events[0].eventType).to.equal("last");
      });
    }

    it(`marks a message as handled once in ${library}, unless that is rolled back`, async () => {
      const [transact, marks] = [await open(place), []];
      const handle = (context) =>
        transact(async (transaction) => {
          marks.push(await source.within(transaction).markHandled(context));
          if (marks.length === 1) throw new UnavailableError();
        });
      const queue = { prefetch: 1, retry: { attempts: 2, delay: 0 } };
      const { source } = await place.runWorker(handle, { queue });
      await source.publish("a", 1, { id: "m" });
      await until(async () => marks.length === 2 && (await place.rows("messages")) === 0);
      // The last three differ only to a database that compares text.
      for (const id of ["m", "M", "m ", "ḿ"]) await source.publish("a", 1, { id });
      await source.publish("b", 1, { id: "m" });
      await until(() => marks.length === 7);
      expect(marks).to.deep.equal([true, true, false, true, true, true, true]);
    });
  }

  it("keeps a record for each listener, also of another source and behind a layer", async () => {
    const [sql, transact, marks] = [place.source(), await own(), []];
    await sql.migrate();
    let turn = Promise.resolve();
    const mark = (options?) => (context) =>
      (turn = turn.then(() =>
        transact(async (t) => marks.push(await sql.within(t).markHandled(context, options))),
      ));
    const [bus, toInner] = [new EventBus(), new DelegateEventSource()];
    const inner = FlexibleApp.builder().addEventSource(toInner);
    listen(listen(inner, "mail", A, mark()), "stock", A, mark({ as: "gate > old name" }));
    const outer = FlexibleApp.builder().addEventSource(bus);
    listen(listen(outer, "mail", A, mark()), "gate", A, (context) => toInner.forward(context));
    for (const app of [inner.createApp(), outer.createApp()]) {
      await app.run();
      place.defer(() => app.stop());
    }
    for (let n = 0; n < 2; n++) await bus.publish("a", 1, { id: "m" });
    expect(marks).to.deep.equal([true, true, true, false, false, false]);

    const renamed = FlexibleApp.builder().addEventSource(new EventBus());
    const app = listen(renamed, "post", A, mark({ as: "gate > mail" })).createApp();
    await app.run();
    place.defer(() => app.stop());
    await app.sources[0].publish("a", 1, { id: "m" });
    expect(marks.slice(6)).to.deep.equal([false]);
  });

  it("refuses to mark for listeners that share a name, an instance's queue, and a message without an id", async () => {
    const [transact, codes] = [await own(), []];
    let turn = Promise.resolve();
    const mark = (context) =>
      (turn = turn.then(() =>
        transact((t) => source.within(t).markHandled(context)).catch((error) =>
          codes.push(error.problems?.[0].code ?? error.code),
        ),
      ));
    const toInner = new DelegateEventSource();
    const inner = FlexibleApp.builder().withLogger(new MemoryLogger()).addEventSource(toInner);
    const running = inner.addRoute(Everything(), mark).createApp();
    await running.run();
    place.defer(() => running.stop());
    const { source } = await place.runApp(
      (b) =>
        b
          .addRoute(A, mark)
          .addRoute(A, mark)
          .addRoute(IfEventIs("live"), mark)
          .addRoute(IfEventIs("bare"), (context) => toInner.forward(context, { eventType: "x" })),
      {
        queue: { bindings: ["a", "bare"] },
        configure: (b) => b.withQueue("live", { bindings: "live", perInstance: true }),
      },
    );
    for (const name of ["a", "live", "bare"]) await source.publish(name);
    await until(() => codes.length === 4);
    expect(codes).to.have.members([
      "shared_listener_name",
      "shared_listener_name",
      "unsupported_feature",
      "invalid_event",
    ]);
    await turn;
    expect(await place.rows("inbox")).to.equal(0);
  });

  it("refuses a connection on which no transaction has begun", async () => {
    const [{ raw }, errors] = [await place.connect(), []];
    const { source } = await place.runWorker(async (context) => {
      const messages = source.within(raw);
      errors.push(
        await rejectionOf(messages.markHandled(context)),
        await rejectionOf(messages.publish("b")),
      );
    });
    await source.publish("a");
    await until(() => errors.length === 2);
    for (const { message } of errors) expect(message).to.include("is not open");
    expect(await place.rows("inbox")).to.equal(0);
  });

  for (const hasOwnId of [true, false]) {
    it(`${hasOwnId ? "marks each" : "refuses the second"} forwarded part of a message, ${hasOwnId ? "with" : "without"} an id of its own`, async () => {
      const [transact, marks] = [await own(), []];
      const mark = (context) =>
        transact((t) => source.within(t).markHandled(context)).then(
          (isNew) => marks.push(isNew),
          (error) => marks.push(error.problems[0].code),
        );
      const { source } = await place.runLayers(
        (b) => b.addRoute(A, mark),
        undefined,
        async (toInner, context) => {
          for (const data of context.event.data) {
            const routeData = { messageId: hasOwnId ? data : "m" };
            await toInner.forward(context, { eventType: "a", data, routeData });
          }
        },
      );
      await source.publish("a", ["x", "y"]);
      await until(() => marks.length === 2);
      expect(marks).to.deep.equal([true, hasOwnId || "shared_listener_name"]);
    });
  }

  it("forgets a record after its retention", async () => {
    const transact = await own();
    let mark;
    const { source } = await place.runWorker(
      async (context) => (mark = await transact((t) => source.within(t).markHandled(context))),
      { configure: (b) => b.withInboxRetention(100) },
    );
    await source.publish("a");
    await until(() => mark);
    await until(async () => (await place.rows("inbox")) === 0);
  });

  it("creates no table, and says who does", async () => {
    const [source, transact] = [place.source(), await own()];
    const error = await rejectionOf(transact((t) => source.within(t).publish("a")));
    expect(error.problems[0].remedy).to.include("migrate()");
  });

  it("refuses a function that gives no rows, rather than skip or drop a message", async () => {
    const errors = [];
    const { source } = await place.runWorker(async (context) => {
      const messages = source.within(async () => ({ rows: [] }));
      errors.push(
        await rejectionOf(messages.markHandled(context)),
        await rejectionOf(messages.publish("b")),
      );
    });
    await source.publish("a");
    await until(() => errors.length === 2);
    for (const { message } of errors) expect(message).to.include("must resolve to the rows");
  });

  it("refuses a pool, another database and what is no transaction", async () => {
    const source = place.source();
    const dataSource = await typeOrm(place);
    const pools = [new pg.Pool(), mysql.createPool({}).promise()];
    place.defer(() => Promise.all(pools.map((pool) => pool.end())));
    for (const pool of [...pools, dataSource, dataSource.manager])
      expect(() => source.within(pool)).to.throw(/a pool/);
    const foreign = place.kind === "PostgreSQL" ? new Libsql(":memory:") : new pg.Client();
    expect(() => source.within(foreign)).to.throw(/but the source uses/);
    for (const odd of [undefined, null, {}, "BEGIN"])
      expect(() => source.within(odd)).to.throw(/does not know as a transaction/);
  });
});

onEach(
  "An open transaction",
  (place) => {
    it("blocks nobody, and its message takes its turn when it commits late", async () => {
      const second = deferred();
      const { source, events } = await place.runWorker(
        ({ event }) => event.data === 2 && second.promise,
        {
          queue: { ordered: true },
        },
      );
      const { raw, query } = await place.connect();
      await query("BEGIN");
      await source.within(raw).publish("a", "late", { key: "k" });
      await Promise.all([1, 2, 3].map((n) => source.publish("a", n, { key: "k" })));
      await until(() => events.length === 2);
      await place.runWorker(undefined, { name: "starts meanwhile", queue: { bindings: "b" } });
      await query("COMMIT");
      await until(
        async () => (await place.query("SELECT id FROM ~messages WHERE state = 2")).length === 2,
      );
      expect(events).to.have.length(2);
      second.resolve();
      await until(() => events.length === 4);
      expect(dataOf(events)).to.deep.equal([1, 2, 3, "late"]);
    });

    it("is not passed over in an unordered queue that has long moved on", async () => {
      const { source, events } = await place.runWorker();
      const { raw, query } = await place.connect();
      await query("BEGIN");
      await source.within(raw).publish("a", "late");
      await query(`UPDATE ${place.prefix}messages SET due_at = due_at - 3600000 WHERE id = 1`);
      await Promise.all(range(100).map((n) => source.publish("a", n)));
      await until(() => events.length === 100);
      await query("COMMIT");
      await until(() => events.at(-1).data === "late");
    });

    it("makes a second mark of the same message wait for its outcome", async () => {
      const [marks, commit] = [[], deferred()];
      const handle = async (context) => {
        const { raw, query } = await place.connect();
        await query("BEGIN");
        marks.push(await source.within(raw).markHandled(context));
        await commit.promise;
        await query("COMMIT");
      };
      const { source, events } = await place.runWorker(handle);
      await Promise.all(range(2).map(() => source.publish("a", 1, { id: "m" })));
      await until(() => events.length === 2 && marks.length === 1);
      commit.resolve();
      await until(() => marks.length === 2);
      expect(marks).to.deep.equal([true, false]);
    });
  },
  ["PostgreSQL", "MariaDB"],
);

onEach(
  "SQLite's lock",
  (place) => {
    it("is waited for without blocking the event loop", async () => {
      const { source, events } = await place.runWorker();
      const { query } = await place.connect();
      await query("BEGIN IMMEDIATE");
      const publishing = source.publish("a");
      // If the wait blocked, this timer could never release the lock.
      await sleep(50);
      await query("COMMIT");
      await publishing;
      await until(() => events.length === 1);
    });

    it("times a publish out with an error that names within, and never stores it", async () => {
      const configure = (b) => b.withPublishTimeout(150);
      const { source, events } = await place.runWorker(undefined, { configure });
      const { query } = await place.connect();
      await query("BEGIN IMMEDIATE");
      const error = await rejectionOf(source.publish("a", "undone"));
      await query("ROLLBACK");
      expect(error).to.be.instanceOf(UnavailableError);
      expect(error.message).to.include("within(transaction)");
      await source.publish("a", "last");
      await until(() => events.length > 0);
      expect(dataOf(events)).to.deep.equal(["last"]);
    });

    it("leaves a user's connection able to commit after within has found it taken", async () => {
      const { source, events } = await place.runWorker();
      const [holder, { raw, query }] = [await place.connect(), await place.connect()];
      await holder.query("BEGIN IMMEDIATE");
      await query("PRAGMA busy_timeout = 0; BEGIN");
      expect((await rejectionOf(source.within(raw).publish("a", 1))).code).to.equal("SQLITE_BUSY");
      await holder.query("COMMIT");
      await source.within(raw).publish("a", 2);
      await query("COMMIT");
      await until(() => events.length === 1);
    });

    it("lets a synchronous transaction publish before it ends", async () => {
      const { source, events } = await place.runWorker();
      const { raw } = await place.connect();
      const publishAndFail = raw.transaction(() => {
        void source.within(raw).publish("a", "undone");
        throw new Error("No.");
      });
      expect(publishAndFail).to.throw("No.");
      raw.transaction(() => void source.within(raw).publish("a", "kept"))();
      await until(() => events.length > 0);
      expect(dataOf(events)).to.deep.equal(["kept"]);
    });

    it("is not shared with another library, whose connections are refused", async () => {
      class Other extends Libsql {}
      const source = place.source({ configure: (b) => b.withSqlite(Other) });
      const { raw } = await place.connect();
      expect(() => source.within(raw)).to.throw(/another SQLite library/);
      await (
        await typeOrm(place)
      ).transaction(async (manager) => {
        expect(() => source.within(manager)).to.throw(/withSqlite/);
      });
    });
  },
  ["SQLite"],
);

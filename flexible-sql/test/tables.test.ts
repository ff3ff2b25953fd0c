import { existsSync } from "node:fs";
import { inspect } from "node:util";
import { expect } from "chai";
import {
  ConfigurationError,
  Everything,
  FlexibleApp,
  TooLargeError,
  UnavailableError,
} from "flexible-core";
import { SqlModule } from "flexible-sql";
import { onEach, range, rejectionOf, toList, until } from "./databases";

const PASSWORD = "s3cret-word";

describe("SqlModule", () => {
  it("refuses each bad option when it is given", () => {
    const cases = [
      [(b) => b.withUrl(undefined), /is undefined/],
      [(b) => b.withUrl("flexible.sqlite"), /cannot be read/],
      [(b) => b.withUrl("redis://127.0.0.1"), /none of sqlite:/],
      [(b) => b.withUrl("mysql://127.0.0.1"), /names no database/],
      ...["", "Shop_", "a;b", "1a", "a".repeat(41)].map((p) => [
        (b) => b.withTablePrefix(p),
        /withTablePrefix/,
      ]),
      [(b) => b.withUrl("sqlite:a.db?mode=ro"), /has a query/],
      [(b) => b.withUrl("mysql://u:100%@h/d"), /no escape/],
      ...["sslmode=verify-full", "ssl-mode=REQUIRED", "ssl=true"].map((query) => [
        (b) => b.withUrl(`mariadb://h/d?${query}`),
        /asks for TLS/,
      ]),
      [(b) => b.withSchedule("a", "* * * * *", { data: 1n }).build(), /as JSON/],
      [(b) => b.withLease(99), /withLease/],
      [(b) => b.withPollInterval(0), /withPollInterval/],
      [(b) => b.withInboxRetention("7d"), /withInboxRetention/],
      [(b) => b.withSqlite({}), /Database class/],
      [(b) => b.withQueue("flexible.relay"), /relay's/],
      [(b) => b.withQueue("q", { bindings: "*.".repeat(40) + "a" }).build(), /invalid_pattern/],
      [(b) => b.withRelay(SqlModule.builder()), /is built/],
      [(b) => b.withSchedule("a", "every day"), /five fields/],
      [(b) => b.withSchedule("a", "0 0 30 2 *"), /no tick/],
      [(b) => b.withSchedule("a", "2030-01-01T00:00:00"), /five fields/],
      [(b) => b.withSchedule("http", "* * * * *").build(), /No message may be named/],
      [(b) => b.withSchedule("a", "* * * * *", { timeZone: "Mars/Olympus" }), /timeZone/],
      [(b) => b.withSchedule("a", "* * * * *", { timezone: "UTC" }), /unknown option/],
      [(b) => b.withSchedule("a", "* * * * *").withSchedule("a", "* * * * *"), /already/],
    ];
    for (const [give, message] of cases)
      expect(() => give(SqlModule.builder()), String(give)).to.throw(ConfigurationError, message);
  });

  it("shows no part of a password in a URL that it cannot read", () => {
    for (const url of [
      "postgres://u:4711/word@h",
      "postgres://u:4711#word@h",
      "postgres://u:4711?word@h/d",
    ]) {
      expect(() => SqlModule.builder().withUrl(url))
        .to.throw(ConfigurationError)
        .with.property("message")
        .that.does.not.match(/4711|\bword/);
    }
  });

  it("works in memory, for tests", async () => {
    const source = SqlModule.builder().withUrl("sqlite::memory:").withQueue("q").build();
    const app = FlexibleApp.builder()
      .addEventSource(source)
      .addRoute(Everything(), () => {})
      .createApp();
    await app.run();
    await source.publish("a", 1, { delay: 1 });
    await source.drain();
    await source.publish("a");
    expect((await source.queues())[0].waiting).to.be.at.least(1);
    await app.stop();
  });
});

onEach("The SQL tables", (place) => {
  it("are created by many instances at once", async () => {
    const workers = await Promise.all(
      range(6).map((n) => place.runWorker(undefined, { name: `q${n % 2}` })),
    );
    await workers[0].source.publish("a");
    await until(() => workers.flatMap(({ events }) => events).length === 2);
  });

  it("are not made by a look at the queues", async () => {
    const source = place.source();
    expect(await source.queues()).to.deep.equal([
      { name: "q", waiting: 0, dead: 0, retrying: 0, delayed: 0 },
    ]);
    expect([await toList(source.deadLetters("q")), await source.bindings()]).to.deep.equal([
      [],
      [],
    ]);
    await rejectionOf(place.rows("messages"));
  });

  it("are refused if they are of a newer version, at the start and while running", async () => {
    const { source } = await place.runWorker();
    await place.query("UPDATE ~schema_version SET version = 2");
    for (const call of [
      () => source.publish("a"),
      () => place.runWorker(),
      () => source.queues(),
    ]) {
      const [problem] = (await rejectionOf(call())).problems;
      expect(problem.code).to.equal("newer_format");
      expect(problem.message).to.include("version 2");
    }
  });

  // Rows of every earlier release are still in databases. Add to this test, and never change it.
  it("of version 1 are read as they were written", async () => {
    await place.query(place.source().schema());
    const bytes = (text) => {
      const hex = Buffer.from(text).toString("hex");
      return place.kind === "PostgreSQL" ? `'\\x${hex}'` : `X'${hex}'`;
    };
    const envelope = '{"headers":{"tenant":"a"},"contentType":"application/json","requestId":"r"}';
    const failure =
      '{"attempt":1,"error":{"code":"timeout","message":"Slow."},"succeeded":["mail"],"requestId":"r"}';
    const rest = (body) => ["q", "a", "m", "k", envelope, body, failure].map(bytes).join();
    await place.query(`INSERT INTO ~messages
      (state, due_at, attempt, turn, line, queue, name, message_id, message_key, envelope, body, failure)
      VALUES (1, 1, 1, NULL, NULL, ${rest("3")}), (2, 1, 1, 4, ${bytes("k")}, ${rest("2")}),
        (0, 1, 2, 0, ${bytes("k")}, ${rest("1")}), (3, 5, 1, NULL, NULL, ${rest("0")})`);
    const { source, events } = await place.runWorker(undefined, { queue: { ordered: true } });
    await until(() => events.length === 3);
    expect(events.map(({ data }) => data)).to.deep.equal([1, 2, 3]);
    expect(events[0]).to.deep.include({
      requestId: "r",
      routeData: { queue: "q", headers: { tenant: "a" }, messageId: "m", attempt: 2, key: "k" },
    });
    expect((await toList(source.deadLetters("q")))[0]).to.deep.include({
      data: 0,
      failedAt: 5,
      succeeded: ["mail"],
      error: { code: "timeout", message: "Slow." },
    });
  });

  it("report a binding that no code declares any more, until it is removed", async () => {
    await place.source({ queue: { bindings: ["kept", "gone"] } }).migrate();
    await place.source({ name: "other", queue: { bindings: "x" } }).migrate();
    const start = () => place.runWorker(undefined, { queue: { bindings: "kept" } });
    const stale = ({ lines }) => lines(/no code declares/).map(({ context }) => context.topic);
    const first = await start();
    expect(stale(first)).to.deep.equal(["gone"]);
    await first.source.publish("gone", 1, { mandatory: true });

    expect(await rejectionOf(first.source.unbind("q", "kept"))).to.be.instanceOf(
      ConfigurationError,
    );
    expect([
      await first.source.unbind("q", "gone"),
      await first.source.unbind("q", "gone"),
    ]).to.deep.equal([true, false]);
    expect((await rejectionOf(first.source.publish("gone", 1, { mandatory: true }))).code).to.equal(
      "no_route",
    );

    await place.query("UPDATE ~bindings SET declared_at = declared_at - 8 * 86400000");
    expect(stale(await start())).to.deep.equal(["x"]);
  });
});

onEach(
  "A database server",
  (place) => {
    const isPostgres = place.kind === "PostgreSQL";

    it("needs to allow no DDL once the printed tables are there", async () => {
      const user = `${place.prefix}user`;
      const who = isPostgres ? user : `'${user}'@'127.0.0.1'`;
      await place.query(
        `CREATE USER ${who} ${isPostgres ? "PASSWORD" : "IDENTIFIED BY"} '${PASSWORD}'`,
      );
      place.defer(() =>
        place.query(`${isPostgres ? `DROP OWNED BY ${who};` : ""} DROP USER ${who}`),
      );
      const grant = () =>
        place.query(
          `GRANT SELECT, INSERT, UPDATE, DELETE ON ${isPostgres ? "ALL TABLES IN SCHEMA public" : "*"} TO ${who}`,
        );
      await grant();
      const url = Object.assign(new URL(place.url), { username: user, password: PASSWORD }).href;
      const error = await rejectionOf(place.runWorker(undefined, { url }));
      expect(error.problems[0].code).to.equal("database_refused");
      expect(error.problems[0].remedy).to.include("flexible sql schema");

      await place.query(place.source().schema());
      await grant();
      const { source, events } = await place.runWorker(undefined, {
        url,
        queue: { ordered: true },
      });
      await source.publish("a", 1, { key: "k" });
      await until(() => events.length === 1);
    });

    it("is named, without the password, when it refuses or is away", async () => {
      const proxy = await place.proxy();
      proxy.goDown();
      const login = { username: `${place.prefix}nobody`, password: PASSWORD };
      for (const [base, Class] of [
        [place.url, ConfigurationError],
        [proxy.url, UnavailableError],
      ]) {
        const source = place.source({ url: Object.assign(new URL(base), login).href, queue: null });
        const error = await rejectionOf(source.run());
        expect(error).to.be.instanceOf(Class);
        expect(error.message).to.include(`${place.kind} at 127.0.0.1`);
        expect(inspect([error, source], { depth: null, showHidden: true })).not.to.include(
          PASSWORD,
        );
      }
    });
  },
  ["PostgreSQL", "MariaDB"],
);

onEach(
  "A message past max_allowed_packet",
  (place) => {
    it("is refused alone", async () => {
      const [{ most }] = await place.query("SELECT @@max_allowed_packet AS most");
      const { source, events, lines } = await place.runWorker(undefined, {
        configure: (b) => b.withSizeLimit(2 ** 28),
      });
      const sent = await Promise.allSettled(
        [1, "x".repeat(most / 2), 2].map((d) => source.publish("a", d)),
      );
      expect(sent[1].reason).to.be.instanceOf(TooLargeError);
      await until(() => events.length === 2);
      expect(lines(/interrupted/)).to.deep.equal([]);
    });
  },
  ["MariaDB"],
);

onEach(
  "An SQLite file",
  (place) => {
    it("is made with its folder by a run, but not by a look", async () => {
      const path = place.url.slice("sqlite:".length).replace("test.sqlite", "new/folder/a.sqlite");
      const source = place.source({ url: `sqlite://${path}`, queue: null });
      await source.bindings();
      expect(existsSync(path)).to.equal(false);
      await source.run();
      expect(existsSync(path)).to.equal(true);
    });

    it("is refused if it is something else", async () => {
      for (const path of [__filename, __dirname]) {
        const error = await rejectionOf(place.source({ url: `sqlite:${path}`, queue: null }).run());
        expect(error.problems[0].code, path).to.equal("database_refused");
      }
    });
  },
  ["SQLite"],
);

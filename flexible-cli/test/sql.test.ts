import { expect } from "chai";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { FlexibleError } from "flexible-core";
import { until, usePlace } from "../../flexible-sql/test/databases";
import { PRELUDE, scratch } from "./command";

const SQL = `${PRELUDE}
  const sqlAt = (url) => require("flexible-sql").SqlModule.builder().withUrl(url);
  const appWith = (sql) => FlexibleApp.builder().addEventSource(sql.build()).createApp();
`;

describe("the commands on an SQL source", function () {
  this.timeout(120_000);
  const folder = scratch();
  const { flexible, json } = folder;

  /** Writes an entry on the test's tables. `more` is further calls on the source's builder. */
  function writeEntry({ url, prefix }, more = "") {
    const sql = `sqlAt(${JSON.stringify(url)}).withTablePrefix("${prefix}")${more}`;
    folder.write({ "app.js": `${SQL} exports.app = appWith(${sql});` });
  }

  it("needs exactly one source, and no database for the schema", async () => {
    folder.write({
      "text.sqlite": "This is not a database.".repeat(50),
      "many.js": `${SQL}
        exports.file = appWith(sqlAt("sqlite:unopened.sqlite"));
        exports.lost = appWith(sqlAt("sqlite:text.sqlite"));
        exports.plain = appOf();`,
    });
    const sql = (action, ...rest) => json("sql", action, "many.js", ...rest);
    expect((await sql("schema")).error).to.include({ code: "ambiguous_source" });
    expect((await sql("schema", "--app", "plain")).error).to.include({ code: "no_sql_source" });
    expect((await sql("schema", "--app", "file")).schema).to.include("flexible_messages");
    expect(existsSync(join(folder.path, "unopened.sqlite"))).to.be.false;
    expect(await flexible("sql", "bindings", "many.js", "--app", "lost")).to.include({ code: 2 });
  });

  describe("on PostgreSQL", () => {
    const place = usePlace("PostgreSQL");

    it("prints a schema that the database takes, and on which the source runs", async () => {
      writeEntry(place);
      const { code, stdout } = await flexible("sql", "schema", "app.js");
      expect([code, stdout]).to.deep.equal([0, place.source().schema()]);
      await place.query(stdout);
      expect(await place.rows("messages")).to.equal(0);

      const { source, events } = await place.runWorker(undefined, { queue: { bindings: "a" } });
      await source.publish("a");
      await until(() => events.length === 1);
    });
  });

  describe("on SQLite", () => {
    const place = usePlace("SQLite");

    it("marks a stale binding, and removes only one that the code does not declare", async () => {
      await place.source({ queue: { bindings: ["kept.*", "old.#"] } }).migrate();
      writeEntry(place, '.withQueue("q", { bindings: "kept.*" })');
      const unbind = (topic) => flexible("sql", "unbind", "app.js", "q", topic);

      expect((await flexible("sql", "bindings", "app.js")).stdout).to.match(
        /^2 bindings, 1 stale\n.*\n +q +kept\.\* +\S+Z\n +q +old\.# +\S+Z +stale\n$/,
      );
      const refused = await unbind("kept.*");
      expect(refused.code).to.equal(2);
      expect(refused.stderr).to.match(/invalid_option[^]*declares it/);
      expect(await unbind("old.#")).to.include({ code: 0 });
      expect(await unbind("old.#")).to.include({ code: 1 });
      const { bindings } = await json("sql", "bindings", "app.js");
      expect(bindings).to.have.length(1);
      expect(bindings[0]).to.include({ queue: "q", topic: "kept.*", isStale: false });
    });

    it("counts, replays and discards the relay's dead letters, which need no route", async () => {
      const publish = () => Promise.reject(new FlexibleError("invalid", "No."));
      const { app, source } = await place.runWorker(undefined, {
        queue: null,
        configure: (builder) => builder.withRelay({ publish, request: publish }),
      });
      for (const name of ["a", "b"]) await source.publish(name);
      await until(async () => (await source.queues())[0].dead === 2);
      await app.stop();
      writeEntry(place, ".withRelay({ publish() {}, request() {} })");
      const letters = (action, ...rest) =>
        flexible("dead-letters", action, "app.js", "flexible.relay", ...rest);

      const { code, stdout } = await letters("replay", "--dry-run");
      expect(code).to.equal(0);
      expect(stdout).to.include("to the relay's publisher").and.not.include("stuck");
      expect((await letters("replay", "--limit", "1")).stdout).to.include("1 dead letter replayed");
      expect((await letters("discard", "--yes")).stdout).to.include("1 dead letter discarded");
      const { queues } = await json("queues", "app.js");
      expect(queues[0]).to.include({ name: "flexible.relay", waiting: 1, dead: 0 });
    });
  });
});

import { expect } from "chai";
import { IfEventIs } from "flexible-core";
import { Controller, Route } from "flexible-decorators";
import { SqlModule } from "flexible-sql";
import type { DataSource } from "typeorm";
import { readSettings } from "../dist/settings/settings";
import { newId, now } from "../dist/storage/columns";
import { connect } from "../dist/storage/connections";
import { Database } from "../dist/storage/database";
import { migrate } from "../dist/storage/migrations";
import { createBroker } from "./broker";
import { until, type Json } from "./client";
import { BACKENDS, cleanUps, storedMessages, type Environment } from "./databases";
import { featuresWith, launch, runApp } from "./instances";
import { restoreRelease } from "./release";

/** More than the migration moves in one transaction. */
const WAITING = 230;
/** The entries in each dump. */
const AUDITED = 6;

function noteCreated(): Json {
  const subject = { id: "1", label: "Café 😀 'quoted' \\ ?" };
  const details = { text: "\u0000" };
  return { id: newId(), action: "note.created", occurredAt: now(), actor: null, subject, details };
}

for (const backend of BACKENDS) {
  describe(`The events that release 1.0 left in its outbox in ${backend.name}`, function () {
    this.timeout(90_000);
    const defer = cleanUps(afterEach);
    let environment: Environment;
    let writer: DataSource;
    let events: Json[];

    function leave(...rows: object[]): Promise<unknown> {
      const columns = ["failures", "retry_at", "id", "name", "payload"];
      const values = rows.map((row) => ({ failures: 0, retry_at: null, ...row }));
      return writer.createQueryBuilder().insert().into("outbox", columns).values(values).execute();
    }

    async function expectCarriedOnce(): Promise<void> {
      const rows = await writer.query(
        "SELECT message_id, name, body FROM flexible_messages ORDER BY due_at, id",
      );
      const carried = rows
        .map((row: Json) =>
          [row.message_id, row.name, row.body].map((bytes) => String(Buffer.from(bytes))),
        )
        .filter(([, name]: string[]) => name !== "administrator.appointed");
      expect(carried).to.eql(events.map((each) => [each.id, each.action, JSON.stringify(each)]));
      const runner = writer.createQueryRunner();
      for (const table of ["outbox", "outbox_closed"])
        expect(await runner.hasTable(table), table).to.equal(false);
      await runner.release();
    }

    async function runUntilHandled(more: Environment = {}) {
      const heard: Json[] = [];
      @Controller()
      class Notes {
        @Route(IfEventIs, "note.created") hear(event: Json) {
          heard.push(event);
        }
      }
      const app = await runApp({ ...environment, ...more }, defer, featuresWith(Notes));
      await until(async () => (await app.admin.get("/audit")).total === AUDITED + WAITING);
      return { ...app, heard, stored: () => storedMessages(app.root.resolve(Database)) };
    }

    beforeEach(async function () {
      ({ environment } = await restoreRelease(backend, this, defer));
      const connections = await connect(readSettings(environment));
      for (const each of new Set(Object.values(connections))) defer(() => each.destroy());
      ({ writer } = connections);
      events = Array.from({ length: WAITING }, noteCreated);
      const rows = events.map((event, n) => ({
        id: event.id,
        name: event.action,
        payload: JSON.stringify(event),
        ...(n % 7 === 0 && { failures: 3, retry_at: now() }),
      }));
      await leave(...rows.toReversed());
    });

    it("reach their listeners in order", async () => {
      const { heard, stored } = await runUntilHandled();
      await until(async () => (await stored()) === 0);
      expect(heard).to.eql(events);
    });

    it("reach them through RabbitMQ too", async function () {
      const { heard, stored } = await runUntilHandled(await createBroker(this, defer));
      await until(async () => (await stored()) === 0);
      expect(heard).to.eql(events);
    });

    it("may be audited already, a broadcast, or one that could never be published", async () => {
      const [{ id }] = await writer.query("SELECT id FROM audit_entries");
      const payload = JSON.stringify({ ...noteCreated(), id, action: "role.created" });
      await leave(
        { id, name: "role.created", payload },
        { id: newId(), name: "live.audit.recorded", payload },
        { id: "broken", name: "note.created", payload: "{" },
      );
      const { root, stored } = await runUntilHandled();
      await until(async () => (await stored()) === 1);
      const dead = [];
      for await (const { id, data } of root.resolve(SqlModule).deadLetters("events"))
        dead.push({ id, data });
      expect(dead).to.eql([{ id: "broken", data: { name: "note.created", payload: "{" } }]);
    });

    it("are carried over once by processes that start at once", async () => {
      const all = Array.from({ length: 3 }, () => launch("create-admin.js", environment, defer));
      for (const each of all) expect(await each.exited, each.output()).to.equal(0);
      await expectCarriedOnce();
    });

    it("are carried over once, wherever a start is cut off", async () => {
      const cuts: [statement: RegExp, passes: number][] = [
        [/^CREATE TABLE IF NOT EXISTS flexible_inbox/, 0],
        [/^DELETE FROM .outbox_closed/, 1],
        [/INSERT INTO flexible_messages/, 10],
        [/^DROP TABLE outbox_closed/, 0],
        [/^INSERT INTO .*migrations.*CarryOutboxOver/s, 0],
      ];
      for (const [statement, passes] of cuts) {
        let seen = 0;
        writer.subscribers.push({
          beforeQuery({ query, parameters }) {
            if (statement.test(`${query} ${parameters}`.trim()) && seen++ >= passes)
              throw new Error("Cut off");
          },
        });
        const error = await migrate(writer).catch((thrown) => thrown);
        expect(error?.message, String(statement)).to.equal("Cut off");
        writer.subscribers.pop();
      }
      await migrate(writer);
      await expectCarriedOnce();
    });
  });
}

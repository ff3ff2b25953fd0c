import { connect } from "amqplib";
import { expect } from "chai";
import { IfEventIs, type EventContext } from "flexible-core";
import { Controller, Route } from "flexible-decorators";
import { SqlModule } from "flexible-sql";
import { Outbox } from "../dist/events/outbox";
import { newId, now } from "../dist/storage/columns";
import { Database } from "../dist/storage/database";
import { AMQP_URL, createBroker } from "./broker";
import { until, type Json } from "./client";
import { BACKENDS, cleanUps, SQLITE, storedMessages } from "./databases";
import { featuresWith, launch, runApp, type RunningApp } from "./instances";

const emptied = ({ root }: RunningApp) =>
  until(async () => (await storedMessages(root.resolve(Database))) === 0);

describe("The example app's queues", function () {
  this.timeout(60_000);
  const defer = cleanUps(afterEach);

  for (const backend of BACKENDS) {
    it(`bring each change to the sockets of two instances, with no broker (${backend.name})`, async function () {
      const environment = await backend.create(this, defer);
      const [here, there] = [await runApp(environment, defer), await runApp(environment, defer)];
      const sockets = [await here.admin.connect(), await there.admin.connect()];
      const users = await Promise.all([here, there, here, there].map((at) => at.admin.addUser()));
      for (const socket of sockets) for (const user of users) await socket.entryAbout(user);
      await emptied(here);
      expect((await there.admin.get("/audit")).total).to.equal(5);
    });

    it(`leave nothing behind when AMQP_URL is set, and unset again (${backend.name})`, async function () {
      const plain = await backend.create(this, defer);
      const relayed = { ...plain, ...(await createBroker(this, defer)) };
      let waiting: Json;
      for (const environment of [plain, relayed, plain]) {
        const app = await runApp(environment, defer);
        if (waiting) await app.admin.auditOf(waiting, "user.created");
        await app.admin.auditOf(await app.admin.addUser(), "user.created");
        await emptied(app);
        await app.root.resolve(SqlModule).drain();
        waiting = await app.admin.addUser();
        await app.stop();
      }
    });
  }

  it("stay as they are when create-admin lacks the app's AMQP_URL", async function () {
    const plain = await SQLITE.create(this, defer);
    const { root, admin } = await runApp({ ...plain, ...(await createBroker(this, defer)) }, defer);
    const command = launch("create-admin.js", { ...plain, ADMIN_EMAIL: "two@example.com" }, defer);
    expect(await command.exited).to.equal(0);
    await until(async () => (await admin.search("/audit", "two@example.com")).total);
    const bindings = await root.resolve(SqlModule).bindings();
    expect(bindings.map(({ queue }) => queue)).to.eql(["flexible.relay"]);
  });

  it("handle what waits in release 1.0's queue in RabbitMQ", async function () {
    const broker = await createBroker(this, defer);
    const environment = { ...(await SQLITE.create(this, defer)), ...broker };
    await (await runApp(environment, defer)).stop();

    const [id, action, subject] = [newId(), "note.created", { id: newId(), label: "Waiting" }];
    const event = { id, action, occurredAt: now(), actor: null, subject, details: {} };
    const connection = await connect(AMQP_URL);
    defer(() => connection.close());
    const channel = await connection.createConfirmChannel();
    await channel.checkQueue(`${broker.AMQP_NAME}.events`);
    const properties = { messageId: id, contentType: "application/json" };
    channel.publish(broker.AMQP_NAME!, action, Buffer.from(JSON.stringify(event)), properties);
    await channel.waitForConfirms();

    const { admin } = await runApp(environment, defer);
    expect(await admin.auditOf(subject, action)).to.eql(event);
  });

  it("let a listener have its effect once, with markHandled", async function () {
    @Controller()
    class Welcome {
      @Route(IfEventIs, "user.created") greet({ subject }: Json, context: EventContext) {
        const database = context.get(Database);
        return database.transaction(async () => {
          const messages = context.get(SqlModule).within(database.openTransaction);
          if (!(await messages.markHandled(context))) return;
          await context.get(Outbox).raise("user.welcomed", { actor: null, subject });
        });
      }
    }
    const app = await runApp(await SQLITE.create(this, defer), defer, featuresWith(Welcome));
    const event = await app.admin.auditOf(await app.admin.addUser(), "user.created");
    await app.root.resolve(SqlModule).publish(event.action, event, { id: event.id });
    await emptied(app);
    expect((await app.admin.search("/audit", "user.welcomed")).total).to.equal(1);
  });
});

import { execFile } from "node:child_process";
import { cp, mkdir, readFile, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect } from "chai";
import { AtPath, Everything, FLEXIBLE_APP_TYPES, IfEventIs } from "flexible-core";
import { Controller, Route } from "flexible-decorators";
import { Get } from "flexible-decorators/http";
import { WsMessage } from "flexible-ws";
import { buildApps } from "../dist/app";
import { Outbox } from "../dist/events/outbox";
import { Requires } from "../dist/security/access";
import { readSettings } from "../dist/settings/settings";
import { Database } from "../dist/storage/database";
import { ADMIN, until, type Json } from "./client";
import { BACKENDS, cleanUps, scratchFolder, storedMessages } from "./databases";
import { featuresWith, launch, runApp } from "./instances";

const APP = join(__dirname, "..");

describe("A new feature of the example app", () => {
  const defer = cleanUps(afterEach);

  it("takes the folder and the line that the README shows", async function () {
    this.timeout(120_000);
    const copy = await scratchFolder(defer);
    for (const name of ["src", "public"])
      await cp(join(APP, name), join(copy, name), { recursive: true });
    await symlink(join(APP, "..", "node_modules"), join(copy, "node_modules"), "junction");
    await writeFile(
      join(copy, "tsconfig.json"),
      JSON.stringify({ extends: join(APP, "..", "tsconfig.base.json") }),
    );

    const readme = await readFile(join(APP, "README.md"), "utf8");
    for (const [, path, code] of readme.matchAll(/^\/\/ (src\/\S+)\n(.*?)^```/gms)) {
      await mkdir(dirname(join(copy, path!)), { recursive: true });
      await writeFile(join(copy, path!), code!);
    }
    const index = join(copy, "src", "features", "index.ts");
    const listed = (await readFile(index, "utf8")).replace("];", "NotesModule];");
    await writeFile(index, `import { NotesModule } from "./notes/notes.module";\n${listed}`);
    await promisify(execFile)(process.execPath, [
      require.resolve("typescript/bin/tsc"),
      "-p",
      copy,
    ]).catch(({ stdout }) => expect.fail(stdout));

    // The data is from the release before.
    await (await runApp({ DATA_DIR: copy }, defer)).stop();
    const guest = await launch(join(copy, "dist", "main.js"), { DATA_DIR: copy }, defer).ready();
    const admin = await guest.logIn(ADMIN);
    const socket = await admin.connect();
    await guest.expect(401, "POST", "/notes", { title: "Hello" });
    await socket.entryAbout(
      await admin.expect(201, "POST", "/notes", { title: "Hello" }),
      "note.created",
    );
  });

  it("stops the start if a client could reach a route that declares no access", async () => {
    @Controller()
    class Careless {
      @Get("/open") http() {}
      @Route(WsMessage) frame() {}
      @Route(AtPath, "/anywhere") path() {}
      @Route(Everything) all() {}
      @Route(IfEventIs, "ws") byType() {}
      @Route(IfEventIs, "note.created") @Get("/both") both() {}
      @Requires("Notes: read") @Get("/odd") misspelled() {}
      @Route(IfEventIs, "#") listener() {}
    }
    const { business } = buildApps(readSettings({}), featuresWith(Careless));
    const { problems } = await business.check().catch((error) => error);
    expect(problems.map(({ message }: Json) => /^Careless\.(\w+)/.exec(message)?.[1])).to.eql([
      "http",
      "frame",
      "path",
      "all",
      "byType",
      "both",
      "misspelled",
    ]);
  });

  for (const backend of BACKENDS) {
    it(`brings its permissions, of which a rollback keeps only the granted (${backend.name})`, async function () {
      @Controller()
      class Reports {
        @Requires("reports:read") @Get("/reports") list() {}
        @Requires("reports:write") @Get("/reports/new") make() {}
      }
      const environment = await backend.create(this, defer);
      const release = await runApp(environment, defer, featuresWith(Reports));
      const { user, role } = await release.admin.addMember("reports:read", "users:read");
      await release.stop();

      const rollback = await runApp(environment, defer);
      expect((await rollback.admin.search("/permissions", "reports")).items).to.eql([
        { name: "reports:read" },
      ]);
      await rollback.admin.expect(200, "PATCH", `/roles/${role.id}`, { name: "Renamed meanwhile" });
      await rollback.stop();

      const { guest, admin } = await runApp(environment, defer, featuresWith(Reports));
      for (const client of [admin, await guest.logIn(user)])
        await client.expect(204, "GET", "/reports");
    });
  }

  it("has its listener tried again, while other events flow and the audit trail stays single", async () => {
    const heard: Json[] = [];
    let isBroken = true;
    @Controller()
    class Welcome {
      @Route(IfEventIs, "user.created") greet(event: Json) {
        if (isBroken) throw new Error("The mail server is away.");
        heard.push(event);
      }
    }
    const { admin, root } = await runApp(
      { DATA_DIR: await scratchFolder(defer) },
      defer,
      featuresWith(Welcome),
    );
    const socket = await admin.connect();
    const user = await admin.addUser();
    await socket.entryAbout(await admin.addRole());
    isBroken = false;

    await until(async () => (await storedMessages(root.resolve(Database))) === 0);
    const { items } = await admin.search("/audit", user.id);
    expect(items).to.have.length(1).and.eql(heard);

    await root.resolve(FLEXIBLE_APP_TYPES.PUBLISHER).publish("live.audit.recorded", items[0]);
    await until(async () => (await storedMessages(root.resolve(Database))) === 0);
    await socket.ask("auth.me");
    expect(socket.entries.filter(({ id }) => id === items[0].id)).to.have.length(1);
  });

  it("raises no event outside a transaction, from a failed one, or that could not be delivered", async () => {
    const { admin, root } = await runApp({ DATA_DIR: await scratchFolder(defer) }, defer);
    const [database, outbox] = [root.resolve(Database), root.resolve(Outbox)];
    const facts = { actor: null, subject: { id: "1", label: "Never" } };
    const attempts = {
      "within database.transaction": () => outbox.raise("note.created", facts),
      "do not nest": () =>
        database.transaction(() =>
          outbox.raise("note.created", facts).then(() => database.transaction(async () => {})),
        ),
      action: () => database.transaction(() => outbox.raise("note.was.created", facts)),
      "larger than": () =>
        database.transaction(() =>
          outbox.raise("note.created", { ...facts, details: { text: "é".repeat(30_000) } }),
        ),
    };
    for (const [reason, attempt] of Object.entries(attempts)) {
      expect(await attempt().catch(({ message }) => message)).to.include(reason);
    }
    await until(async () => (await storedMessages(database)) === 0);
    expect((await admin.search("/audit", "note")).total).to.equal(0);
  });
});

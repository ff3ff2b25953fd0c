import { expect } from "chai";
import { until, type Client, type Socket } from "./client";
import { cleanUps, scratchFolder } from "./databases";
import { runApp } from "./instances";

describe("The example app's notices", () => {
  const defer = cleanUps();
  let admin: Client;

  before(async () => {
    ({ admin } = await runApp({ DATA_DIR: await scratchFolder(defer) }, defer));
  });

  const eventsOf = ({ frames }: Socket) => frames.flatMap(({ event }) => event ?? []);

  it("tell a socket that has asked for them, of the lists that its user may read", async () => {
    const { client, role } = await admin.addMember("roles:read");
    await admin.auditOf(await client.get("/auth/me"), "user.created");
    const witness = await admin.connect();
    await witness.entryAbout(await admin.addRole());
    const [asking, silent] = [await client.connect("?notices"), await client.connect()];

    await admin.addUser();
    await witness.entryAbout(await admin.addRole());
    await until(() => asking.frames.length > 0);
    expect(asking.frames).to.eql([{ event: "roles.changed" }]);

    await admin.expect(204, "DELETE", `/roles/${role.id}`);
    await witness.entryAbout(role, "role.deleted");
    for (const socket of [asking, silent]) await socket.ask("auth.me");
    expect(eventsOf(asking)).to.eql(["roles.changed", "access.changed"]);
    expect(eventsOf(silent)).to.eql([]);
  });
});

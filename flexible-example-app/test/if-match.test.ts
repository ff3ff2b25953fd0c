import { expect } from "chai";
import { ADMIN, newUser, type Client, type Json } from "./client";
import { BACKENDS, cleanUps } from "./databases";
import { launch, runApp } from "./instances";

for (const backend of BACKENDS) {
  describe(`The example app's If-Match on ${backend.name}`, function () {
    this.timeout(90_000);
    const defer = cleanUps();
    let admin: Client;
    let elsewhere: Client;

    before(async function () {
      const environment = await backend.create(this, defer);
      ({ admin } = await runApp(environment, defer));
      elsewhere = await (await launch("main.js", environment, defer).ready()).logIn(ADMIN);
    });

    const ifMatch = (etag: string, method: string, path: string, body?: object, client = admin) =>
      client.send(method, path, body, { "if-match": etag });

    const kinds: Record<string, () => Promise<Json>> = {
      users: () => admin.addUser(),
      roles: () => admin.addRole(),
    };
    for (const [kind, add] of Object.entries(kinds)) {
      const addOne = async () => `/${kind}/${(await add()).id}`;

      it(`refuses to change or delete ${kind} that have changed since they were read`, async () => {
        const path = await addOne();
        const stale = await admin.etagOf(path);
        const first = await ifMatch(stale, "PATCH", path, { name: "First" }, elsewhere);
        expect(first.status).to.equal(200);

        for (const [method, body] of [["PATCH", { name: "Second" }], ["DELETE"]] as const) {
          const reply = await ifMatch(stale, method, path, body);
          expect(reply.status).to.equal(412);
          expect(reply.headers.get("content-type")).to.equal("application/problem+json");
          expect(reply.headers.get("content-security-policy")).to.include("default-src 'none'");
          expect(reply.body).to.include({
            status: 412,
            title: "Precondition Failed",
            code: "precondition_failed",
            requestId: reply.headers.get("x-request-id"),
          });
        }
        expect(await admin.get(path)).to.eql(first.body);
        expect((await ifMatch(first.headers.get("etag")!, "DELETE", path)).status).to.equal(204);
        expect((await ifMatch(stale, "DELETE", path)).status).to.equal(404);
      });

      it(`lets one of several racing changes to ${kind} through, on two instances`, async () => {
        for (let round = 0; round < 8; round++) {
          const path = await addOne();
          const etag = await admin.etagOf(path);
          const replies = await Promise.all(
            [admin, elsewhere, admin, elsewhere, admin, elsewhere].map((client, n) =>
              n === round
                ? ifMatch(etag, "DELETE", path, undefined, client)
                : ifMatch(etag, "PATCH", path, { name: `Racer ${round} ${n}` }, client),
            ),
          );
          const [winner, ...losers] = replies.sort((a, b) => a.status - b.status);
          const isDeleted = winner!.status === 204;
          expect(losers.map(({ status }) => status)).to.eql(Array(5).fill(isDeleted ? 404 : 412));
          if (!isDeleted) expect(await admin.get(path)).to.eql(winner!.body);
        }
      });

      it(`reads a list of tags for ${kind}, and matches no weak or malformed one`, async () => {
        const path = await addOne();
        const etag = await admin.etagOf(path);
        for (const header of ["*", `"other", ${etag}`, `W/"other",${etag} ,`])
          expect((await ifMatch(header, "PATCH", path, {})).status, header).to.equal(200);
        for (const header of [`W/${etag}`, etag.slice(1, -1), '"*"', '""', ""])
          expect((await ifMatch(header, "PATCH", path, {})).status, header).to.equal(412);
      });
    }

    it("gives a new record's tag with the 201", async () => {
      const bodies = { "/users": newUser({ roles: ["admin"] }), "/roles": { name: "Fresh" } };
      for (const [path, body] of Object.entries(bodies)) {
        const reply = await admin.send("POST", path, body);
        expect(reply.headers.get("etag")).to.equal(await admin.etagOf(`${path}/${reply.body.id}`));
      }
    });

    it("changes a user's tag with their password, and with the names of their roles", async () => {
      const { user, role } = await admin.addMember();
      const path = `/users/${user.id}`;
      const tags = [await admin.etagOf(path)];
      for (const [status, method, target, body] of [
        [200, "PATCH", path, { password: "another password" }],
        [200, "PATCH", `/roles/${role.id}`, { name: "Renamed" }],
        [204, "DELETE", `/roles/${role.id}`],
      ] as const) {
        await admin.expect(status, method, target, body);
        tags.push(await admin.etagOf(path));
      }
      expect(new Set(tags).size).to.equal(4);
    });

    it("says 403 before 412, so that a tag tells nothing to a user who may not write", async () => {
      const { client } = await admin.addMember("users:write");
      const path = `/users/${(await admin.get("/auth/me")).id}`;
      expect((await ifMatch('"stale"', "DELETE", path, undefined, client)).status).to.equal(403);
    });
  });
}

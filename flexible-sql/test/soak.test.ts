import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect } from "chai";
import { requireService } from "../../test/services";
import { SERVERS } from "./connections.js";
import { KINDS } from "./databases";

describe("The SQL soak, in small", () => {
  for (const kind of KINDS) {
    it(`has each effect once and in order on ${kind}, while workers are killed`, async function () {
      this.timeout(180_000);
      if (kind !== "SQLite") await requireService(this, kind, SERVERS[kind]);
      const command = [join(__dirname, "../../soak/sql.soak.js"), kind, "800", "6"];

      const { stdout } = await promisify(execFile)(process.execPath, command);

      expect(stdout).to.contain(`${kind}: 800 messages`).and.to.contain("lost: 0");
    });
  }
});

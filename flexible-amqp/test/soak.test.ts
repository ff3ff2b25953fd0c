import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect } from "chai";
import { hasRelease } from "../../soak/released-build.js";
import { requireService } from "../../test/services";
import { AMQP_URL } from "./broker";

describe("RabbitMQ under faults", () => {
  it("loses no confirmed message while workers are killed and connections cut", async function () {
    const stdout = await soak(this, "rabbitmq", "1200", "6");
    expect(stdout).to.include("3 workers killed").and.include("lost: 0");
  });

  async function soak(context, name, ...args) {
    await requireService(context, "RabbitMQ", AMQP_URL);
    context.timeout(120_000);
    const file = join(__dirname, `../../soak/${name}.soak.js`);
    return (await promisify(execFile)(process.execPath, ["--expose-gc", file, ...args])).stdout;
  }

  it("loses none on a queue that a worker of the last release shares", async function () {
    if (!hasRelease()) this.skip();
    expect(await soak(this, "rabbitmq", "2400", "6", "mixed"))
      .to.match(/retries handled: [1-9]\d* by this version, [1-9]\d* by the release/)
      .and.include("lost: 0");
  });

  it("loses no dead letter while replays are killed and cut", async function () {
    expect(await soak(this, "rabbitmq-dead-letters", "4000", "4")).to.include("lost: 0");
  });
});

// The rules of delivery are tested on real brokers, in flexible-amqp and flexible-sql. These are the
// ones that only a driver of the user's own can reach.
import { execFileSync } from "node:child_process";
import { expect } from "chai";
import { ConfigurationError, ConflictError, Everything, FlexibleApp } from "flexible-core";
import { QueueSource } from "flexible-core/messaging";
import { MemoryLogger } from "flexible-core/testing";
import { deferred, rejectionOf } from "../running-app";
import { MemoryDriver } from "../testing/memory-driver";

describe("QueueSource", () => {
  it("is not loaded by the main entry", () => {
    const program = `require("flexible-core"); console.log(Object.keys(require.cache).join())`;
    const loaded = execFileSync(process.execPath, ["-e", program], { cwd: __dirname }).toString();
    expect(loaded)
      .to.match(/dist.dispatch/)
      .and.not.match(/dist.queues/);
  });

  it("refuses what is no driver, and options that it does not know", () => {
    const driver = new MemoryDriver();
    for (const [make, message] of [
      [() => new QueueSource({ open() {} }), /source, label, features, open/],
      [() => new QueueSource(driver, { queue: {} }), /unknown option "queue"/],
      [() => new QueueSource(driver, { queues: ["q"] }), /options by name/],
      [() => new QueueSource(driver, { codec: { encode() {} } }), /decode method/],
      [
        () => new QueueSource(driver, { queues: { q: { unmatched: "ignore" } } }),
        /"retry" or "drop"/,
      ],
      [
        () => new QueueSource(driver, { queues: { q: { retry: { rerun: true } } } }),
        /"failed" or "all"/,
      ],
    ]) {
      expect(make, String(make)).to.throw(ConfigurationError, message);
    }
  });

  for (const [feature, queue] of [
    ["order", { ordered: true }],
    ["perInstance", { perInstance: true }],
  ] as const) {
    it(`refuses a queue that needs ${feature} as it is built, if the driver lacks that`, () => {
      const driver = new MemoryDriver({ [feature]: undefined });
      expect(() => new QueueSource(driver, { queues: { q: queue } })).to.throw(
        /unsupported_feature/,
      );
    });
  }

  for (const [feature, call] of [
    ["requests", (source) => source.request("a")],
    ["mandatory", (source) => source.publish("a", 1, { mandatory: true })],
    ["delay", (source) => source.publish("a", 1, { delay: 5 })],
  ] as const) {
    it(`refuses a call that needs ${feature}, with a remedy, if the driver lacks that`, async () => {
      const source = new QueueSource(new MemoryDriver({ [feature]: undefined }));
      const [problem] = (await rejectionOf(call(source))).problems;
      expect(problem.code).to.equal("unsupported_feature");
      expect(problem.remedy).not.to.be.empty;
    });
  }

  for (const [how, onProgress] of [
    ["throws", () => JSON.parse("{")],
    ["rejects", () => Promise.reject(new Error("No."))],
  ] as const) {
    it(`finishes a discard whose onProgress ${how}, and logs that`, async () => {
      const [logger, dead] = [new MemoryLogger(), deferred()];
      logger.warn = dead.resolve;
      const source = new QueueSource(new MemoryDriver(), { queues: { q: {} } });
      const app = FlexibleApp.builder()
        .withLogger(logger)
        .addEventSource(source)
        .addRoute(Everything(), () => new ConflictError())
        .createApp();
      await app.run();
      await source.publish("a");
      await dead.promise;
      await app.stop();
      expect(await source.discard("q", {}, { onProgress })).to.equal(1);
      expect(logger.entries.map(({ message }) => message)).to.include("onProgress failed");
    });
  }
});

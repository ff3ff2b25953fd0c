import { expect } from "chai";
import { ConfigurationError } from "flexible-core";
import { queueConformance } from "flexible-core/testing";
import { rejectionOf } from "../running-app";
import { faultyQueueDriver } from "./faulty-queue-driver";
import { MemoryDriver } from "./memory-driver";
import { QUEUE_FAULTS, type Row } from "./queue-faults";

const namesFor = (features) => queueConformance(new MemoryDriver(features)).map(({ name }) => name);

async function failureOf([words, , fault]: Row, patience: number): Promise<string> {
  const all = queueConformance(faultyQueueDriver(fault), { quiet: 10, patience });
  const checks = all.filter(({ name }) => name.includes(words));
  expect(checks, words).to.have.length(1);
  return checks[0]
    .run()
    .then(
      () => "It passed.",
      (error: Error) => error.message,
    )
    .finally(fault.undo);
}

describe("queueConformance", () => {
  for (const order of ["sequence", "keys"] as const) {
    describe(`a sound driver with every feature, ordered by ${order}`, () => {
      const checks = queueConformance(new MemoryDriver({ order }), { quiet: 5 });
      for (const { name, run } of checks) it(name, run);
    });
  }

  describe("finds a driver that", () => {
    for (const [title, make] of Object.entries(QUEUE_FAULTS)) {
      it(title, async () => {
        const [, says] = make();
        // Many faults show only when a wait ends. A busy machine may need the longer one.
        const first = await failureOf(make(), 60);

        expect(says.test(first) ? first : await failureOf(make(), 3000)).to.match(says);
      });
    }
  });

  it("has a faulty driver for each check", () => {
    const words = Object.values(QUEUE_FAULTS).map((make) => make()[0]);
    const names = [...namesFor({ order: "sequence" }), ...namesFor({ order: "keys" })];

    expect(names.filter((name) => !words.some((each) => name.includes(each)))).to.eql([]);
  });

  it("leaves out the checks of a feature that the driver does not declare", () => {
    const all = namesFor({});

    for (const feature of Object.keys(new MemoryDriver().features)) {
      expect(namesFor({ [feature]: undefined }).length, feature).to.be.below(all.length);
    }
  });

  it("cuts its clients and removes its queues, also after a failure", async () => {
    const [made, removed, signals] = [new Set(), [], []];
    const driver = faultyQueueDriver({
      client(_, { host }) {
        signals.push(host.signal);
        return { send: () => Promise.reject(new Error("Disk full")) };
      },
      subscription: (_, { queue }) => void made.add(queue),
    });
    const checks = queueConformance(driver, { remove: (queue) => removed.push(queue) });

    await rejectionOf(checks.find(({ name }) => name.includes("bindings match")).run());

    expect(removed)
      .to.have.length(4)
      .and.have.members([...made]);
    expect(signals.every(({ aborted }) => aborted)).to.equal(true);
  });

  it("refuses a misspelt feature or option", () => {
    const mistakes = [
      [undefined],
      [new MemoryDriver({ request: true } as never)],
      [new MemoryDriver({ order: "key" } as never)],
      [new MemoryDriver(), { patiense: 1 }],
      [new MemoryDriver(), { quiet: 0 }],
      [new MemoryDriver(), { remove: true }],
    ];

    for (const [driver, options] of mistakes) {
      expect(() => queueConformance(driver as never, options as never)).to.throw(
        ConfigurationError,
      );
    }
  });
});

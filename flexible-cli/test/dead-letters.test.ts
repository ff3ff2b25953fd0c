import { expect } from "chai";
import { AMQP_URL, until, useBroker } from "../../flexible-amqp/test/broker";
import { BIN, onTerminal, PRELUDE, run, scratch } from "./command";

describe("the queue commands on RabbitMQ", function () {
  this.timeout(120_000);
  const broker = useBroker();
  const folder = scratch();
  const letters = (action: string, ...rest: string[]) =>
    folder.flexible("dead-letters", action, "app.js", broker.name, ...rest);
  const json = async (action: string, ...rest: string[]) =>
    JSON.parse((await letters(action, ...rest, "--json")).stdout);
  const ids = async () => (await json("list")).letters.map(({ id }) => Number(id));
  const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

  function writeEntry({ url = AMQP_URL, queue = {} } = {}) {
    const options = { retry: { attempts: 1, rerun: "failed" }, ...queue };
    folder.write({
      "app.js": `${PRELUDE}
        const { DelegateEventSource, SilentLoggerModule } = require("flexible-core");
        const rabbit = require("flexible-amqp").AmqpModule.builder().withUrl("${url}")
          .withExchange("${broker.name}").withQueue("${broker.name}", ${JSON.stringify(options)}).build();
        const layer = new DelegateEventSource();
        const make = (source, routes) => Object.entries(routes).reduce(
          (builder, [name, step]) => builder.addPipeline({ name, filterStack: [IfEventIs("order.*")], middlewareStack: [step] }),
          FlexibleApp.builder().withLogger(new SilentLoggerModule()).addEventSource(source)).createApp();
        exports.outer = make(rabbit, { audit() {}, pass: (context) => layer.forward(context) });
        exports.inner = make(layer, { mail() {}, charge() { throw new Error("No postgres://u:hunter2@db/x"); } });`,
    });
  }

  async function bury(count: number, first = 0) {
    for (const n of upTo(count)) {
      const headers = { "x-flexible-name": "order.placed" };
      const body = Buffer.from(JSON.stringify({ isOdd: n % 2 === 1 }));
      broker.channel.sendToQueue(`${broker.name}.dead`, body, {
        messageId: `${first + n}`,
        headers,
      });
    }
    await broker.channel.waitForConfirms();
  }

  beforeEach(async () => {
    writeEntry();
    const { app } = await broker.runWorker();
    await app.stop();
  });

  it("replays and discards only what matches, and counts the queues", async () => {
    await bury(6);
    const odd = ["--match", '{"data":{"isOdd":true}}'];
    expect(await json("replay", ...odd, "--limit", "2")).to.include({ replayed: 2 });
    expect(await letters("discard", ...odd, "--yes")).to.deep.equal({
      code: 0,
      stdout: `${broker.name}: 1 dead letter discarded\n`,
      stderr: "",
    });
    expect(await ids()).to.deep.equal([0, 2, 4]);
    expect((await folder.flexible("queues", "app.js")).stdout).to.match(
      /^outer: 1 queue\n +QUEUE +WAITING +RETRYING +DEAD +CONSUMERS\n +\S+ +2 +\S+ +3 +0\n$/,
    );
  });

  it("says in a dry run who would run, who is skipped and what is stuck", async () => {
    await broker.publish("order.placed", "{}");
    await broker.publish("user.left", "{}");
    await broker.publish("order.broken", "{");
    const work = `const { outer, inner } = require("./app.js");
      (async () => { await inner.run(); await outer.run();
        while ((await outer.sources[0].queues())[0].dead < 3); await outer.stop(); await inner.stop(); })()`;
    await run(folder.path, process.execPath, ["-e", work]);

    const { code, stdout } = await letters("replay", "--dry-run");
    expect(code).to.equal(1);
    for (const line of [
      "runs   pass\n",
      "skips  audit (already succeeded)\n",
      "runs   charge in inner, if forwarded\n",
      "skips  mail in inner, if forwarded (already succeeded)\n",
      "stuck  no route matches\n",
      "stuck  the body cannot be read\n",
      "3 dead letters would be replayed, and 2 would reach no listener.",
    ])
      expect(stdout).to.include(line);
    expect(stdout).not.to.include("hunter2");
    expect(await broker.empty()).to.equal(0);
    expect(await json("list")).to.include({ count: 3 });
  });

  it("keeps a sender's bytes in JSON, and its text harmless on the screen", async () => {
    const [text, binary] = ['{"id":9007199254740993,"s":"\u009b2J\u202e"}', Buffer.of(255, 0)];
    const headers = { "x-flexible-name": "a\x1b[2J\nb", binary };
    await broker.publish(`${broker.name}.dead`, text, { headers }, "");
    await broker.publish(`${broker.name}.dead`, binary, {}, "");

    const [first, second] = (await json("list")).letters;
    expect(first).to.deep.include({ rawBody: { text }, headers: { binary: { base64: "/wA=" } } });
    expect(second.rawBody).to.deep.equal({ base64: "/wA=" });
    const { stdout } = await letters("list");
    expect(stdout).to.include("a\\u001b[2J\\u000ab").and.include("9007199254740993");
    expect(stdout).not.to.match(/(?!\n)[\p{Cc}\u202e]/u);
  });

  it("gives the letters back in their order when the reader leaves", async () => {
    await bury(2000);
    const line = `"$0" "$1" dead-letters list app.js ${broker.name} --json | head -4`;
    const { stdout, stderr } = await run(folder.path, "sh", ["-c", line, process.execPath, BIN]);
    expect([stdout.split("\n").length, stderr]).to.deep.equal([5, ""]);
    expect(await ids()).to.deep.equal(upTo(2000));
  });

  it("refuses to discard without a terminal or --yes", async () => {
    await bury(1);
    const { code, stderr } = await letters("discard");
    expect(code).to.equal(2);
    expect(stderr).to.match(/not_confirmed[^]*--yes/);
    expect(await ids()).to.deep.equal([0]);
  });

  it("refuses to replay a perInstance queue, in a dry run too", async () => {
    writeEntry({ queue: { perInstance: true } });
    for (const flags of [[], ["--dry-run"]])
      expect((await json("replay", ...flags)).error).to.include({ code: "unsupported_feature" });
  });

  it("says that the broker is away, without the password", async () => {
    const proxy = await broker.proxy();
    const url = Object.assign(new URL(proxy.url), { username: "me", password: "hunter2" });
    await proxy.close();
    writeEntry({ url: url.href });
    for (const { code, stderr } of [
      await letters("list"),
      await folder.flexible("queues", "app.js"),
    ]) {
      expect(code).to.equal(2);
      expect(stderr)
        .to.match(/unavailable[^]*Check that the broker/)
        .and.not.include("hunter2");
    }
  });

  describe("on a terminal", () => {
    before(function () {
      // The options of `script` are those of util-linux.
      if (process.platform !== "linux") this.skip();
    });
    const type = (action: string, cue: RegExp, answer: () => unknown) =>
      onTerminal(folder.path, `dead-letters ${action} app.js ${broker.name}`, [cue, answer]);

    it("discards no more than it has counted", async () => {
      await bury(3);
      const { code, screen } = await type(
        "discard",
        /Discard 3 dead letters .*\[y\/N]/,
        async () => {
          await bury(2, 3);
          await until(
            async () => (await broker.channel.checkQueue(`${broker.name}.dead`)).messageCount === 5,
          );
          return "y\n";
        },
      );
      expect([code, await ids()]).to.deep.equal([0, [3, 4]]);
      expect(screen).to.include("3 dead letters discarded");
    });

    it("refuses an empty object within the pattern before it asks", async () => {
      await bury(1);
      const line = `dead-letters discard app.js ${broker.name} --match '{"data":{}}'`;
      const { code, screen } = await onTerminal(folder.path, line, [/\[y\/N]/, () => "n\n"]);
      expect([code, await ids()]).to.deep.equal([2, [0]]);
      expect(screen).to.include("An empty object").and.not.include("[y/N]");
      expect(screen).to.include('--match {"data":{}}.');
    });

    it("discards nothing after Enter, Ctrl-D or Ctrl-C", async () => {
      await bury(1);
      for (const [key, code] of Object.entries({ "\n": 1, "\x04": 1, "\x03": 130 }))
        expect(await type("discard", /\[y\/N]/, () => key)).to.include({ code });
      expect(await ids()).to.deep.equal([0]);
    });

    it("repeats no message when Ctrl-C stops a replay", async () => {
      await bury(5000);
      const { code, screen } = await type("replay", /[1-9]\d* replayed/, () => "\x03");
      const replayed = Number(/after (\d+) dead letter/.exec(screen)?.[1]);
      expect(code, screen).to.equal(130);
      const { queues } = await folder.json("queues", "app.js");
      expect(queues[0]).to.include({ waiting: replayed, dead: 5000 - replayed });
    });

    it("gives the letters back in their order after Ctrl-C", async () => {
      await bury(3000);
      const { code, screen } = await type("list", /id 300,/, () => "\x03");
      expect(code).to.equal(130);
      expect(screen).to.include("interrupted");
      expect(await ids()).to.deep.equal(upTo(3000));
    });
  });
});

import { expect } from "chai";
import { onTerminal, PRELUDE, scratch } from "./command";

/** Sources that have the four methods, and are of no class of ours. */
const SOURCES = `${PRELUDE}
  const { UnavailableError } = require("flexible-core");
  const letter = (data) => ({ name: "a", headers: {}, rawBody: Buffer.from("x"), data, attempts: 1, error: { code: "c", message: "m" } });
  const source = (name, deadLetters) => ({
    onEvent() {}, async run() {}, async stop() {}, async replay() {}, async discard() {},
    queues: async () => [{ name, waiting: 0, dead: 8 }], deadLetters,
  });
  const appWith = (...sources) => sources.reduce((b, each) => b.addEventSource(each), FlexibleApp.builder()).createApp();
`;

describe("the queue commands on any source", function () {
  this.timeout(120_000);
  const folder = scratch();
  const list = (...args: string[]) => folder.flexible("dead-letters", "list", ...args, "--json");
  const listed = async (...args: string[]) => JSON.parse((await list(...args)).stdout);

  async function errorOf(...args: string[]) {
    const { code, stdout } = await list(...args);
    const { error } = JSON.parse(stdout);
    expect(code, stdout).to.equal(2);
    expect(error.remedy, stdout).to.be.a("string");
    return error;
  }

  before(() =>
    folder.write({
      "app.js": `${SOURCES}
        exports.one = appWith(
          source("twice", async function* () {}),
          source("values", async function* () {
            yield letter({ big: 2n ** 63n, bytes: Buffer.from("é"), nan: NaN, map: new Map([[1, 2]]), at: new Date(0) });
          }),
          source("cut", async function* () {
            yield letter(1);
            throw new UnavailableError("Lost sql://me:hunter2@db:5432/shop");
          }),
          source("slow", async function* (queue, match, { onProgress }) {
            for (let read = 1; read <= 8; read++) {
              await require("node:timers/promises").setTimeout(200);
              onProgress({ read, matched: 0 });
            }
          }),
        );
        exports.two = appWith(source("twice", async function* () { yield letter(2); }));
        exports.plain = appOf();`,
      "away.js": `${SOURCES}
        const away = { ...source("far", async function* () {}), queueNames: ["far"] };
        away.queues = async () => { throw new UnavailableError("It is away."); };
        exports.app = appWith(away, source("near", async function* () { yield letter(1); }));`,
      "endless.js": `${SOURCES}
        const replay = (queue, match, { signal, onProgress }) => new Promise((resolve) => {
          signal.onabort = () => resolve(5);
          setInterval(onProgress, 50, { read: 2, matched: 2 });
        });
        exports.app = appWith({ ...source("q", () => []), replay });`,
      "old.js": "exports.app = { check() {}, routes() {}, explain() {} };",
    }),
  );

  it("prints what JSON has no type for", async () => {
    expect((await listed("app.js", "values")).letters[0].data).to.deep.equal({
      big: "9223372036854775808",
      bytes: { text: "é" },
      nan: "NaN",
      map: [[1, 2]],
      at: "1970-01-01T00:00:00.000Z",
    });
  });

  it("ends the JSON document when the reading fails halfway", async () => {
    expect(await errorOf("app.js", "cut")).to.include({
      code: "unavailable",
      message: "Lost sql://me:***@db:5432/shop",
    });
  });

  it("names what is wrong with the entry or the queue", async () => {
    expect(await errorOf("app.js", "q", "--app", "plain")).to.include({ code: "no_queue_source" });
    expect(await errorOf("old.js", "q")).to.include({ code: "outdated_core" });
    expect(await errorOf("app.js", "q")).to.include({ code: "unknown_queue" });
    expect(await errorOf("app.js", "twice")).to.include({ code: "ambiguous_queue" });
    expect(await listed("app.js", "twice", "--app", "two")).to.include({ count: 1 });
  });

  it("works on one broker while another is away", async () => {
    expect(await listed("away.js", "near")).to.include({ count: 1 });
    expect(await errorOf("away.js", "far")).to.include({ code: "unavailable" });
    const { queues, error } = await folder.json("queues", "away.js");
    expect(queues).to.deep.equal([{ app: "app", name: "near", waiting: 0, dead: 8 }]);
    expect(error).to.include({ code: "unavailable" });
  });

  it("refuses a pattern that is malformed, or would select the wrong letters", async () => {
    const misleading = ['{"error.code":"x"}', '{"data":{"id":9007199254740993}}'];
    for (const match of ["", "{name:1}", "[]", '{"name":[{"like":1}]}', ...misleading]) {
      const error = await errorOf("app.js", "values", "--match", match);
      expect(error).to.include({ code: "invalid_pattern" });
    }
    expect(await listed("app.js", "values", "--match", "\uFEFF{}\r\n")).to.include({ count: 1 });
  });

  it("shows progress only on a terminal", async function () {
    if (process.platform !== "linux") this.skip();
    const [piped, { screen }] = await Promise.all([
      list("app.js", "slow"),
      onTerminal(folder.path, "dead-letters list app.js slow"),
    ]);
    expect(piped).to.include({ code: 0, stderr: "" });
    expect(screen).to.include("of 8 read, 0 matched\r\r\x1b[Kslow: 0 dead letters");
  });

  it("lets a replay end its batch after Ctrl-C, and says exactly what was done", async function () {
    if (process.platform !== "linux") this.skip();
    const line = "dead-letters replay endless.js q";
    const { code, screen } = await onTerminal(folder.path, line, [/2 replayed/, () => "\x03"]);
    expect(code).to.equal(130);
    expect(screen).to.include("interrupted after 5 dead letters.").and.not.include("twice");
  });

  it("lets the work take longer than --timeout", async () => {
    folder.write({
      "patient.js": `exports.app = { check() {}, routes() {}, explain() {}, sources: [{
        deadLetters() {}, replay() {}, discard() {},
        queues: () => require("node:timers/promises").setTimeout(2100, []),
      }] };`,
    });
    expect(await folder.json("queues", "patient.js", "--timeout", "2")).to.deep.equal({
      queues: [],
    });
  });
});

import { expect } from "chai";
import { BIN, PRELUDE, run, scratch } from "./command";

describe("the flexible command", function () {
  this.timeout(120_000);
  const folder = scratch();
  const { flexible, json, write } = folder;

  before(() =>
    write({
      "app.js": `${PRELUDE}
        const large = { headers: { "X-Tier": "a" }, data: { total: [{ numeric: [">", 5] }] } };
        exports.outer = appOf(route("pass", Everything()));
        exports.inner = appOf(
          route("Users.find", HttpGet("/users/:id"), { permission: "users:read" }),
          route("Users.full", HttpGet({ path: "/users/:id", match: { query: { full: "1" } } })),
          route("Orders.large", HttpPost({ path: "/orders", match: large })),
          route("Orders.place", [HttpPost("/orders"), IfEventIs("order.*")]),
        );`,
    }),
  );

  describe("routes", () => {
    it("prints a table for each app", async () => {
      expect(await flexible("routes", "app.js")).to.deep.equal({
        code: 0,
        stderr: "",
        stdout: `outer: 1 route
  PATTERN      HANDLER  META
  every event  pass

inner: 4 routes
  PATTERN                                                                HANDLER       META
  GET /users/:id                                                         Users.find    permission="users:read"
  GET /users/:id where query.full = "1"                                  Users.full
  POST /orders where headers.x-tier = "a" and data.total = a number > 5  Orders.large
  POST /orders                                                           Orders.place
  or order.*
`,
      });
    });

    it("prints JSON, whatever the meta holds", async () => {
      write({
        "meta.js": `${PRELUDE} const loop = {}; loop.loop = loop;
          const meta = { loop, big: 5n, check() {}, set: new Set([1]), schema: require("zod").string() };
          module.exports = appOf(route("a", IfEventIs("a"), meta));`,
      });
      const meta = {
        loop: { loop: "[circular]" },
        big: "5",
        check: "[check]",
        set: [1],
        schema: "[zod schema]",
      };
      expect(await json("routes", "meta.js")).to.deep.equal({
        apps: [
          {
            name: "default",
            problems: [],
            routes: [{ name: "a", pattern: { eventType: "a" }, meta }],
          },
        ],
      });
    });

    it("lets no name reach the terminal as a control character", async () => {
      const name = "a\u001b[2J\r\nb\u009b\u202e\u2028";
      write({
        "control.js": `${PRELUDE} exports.app = appOf(route(${JSON.stringify(name)}, Everything()));`,
      });
      const { stdout: table } = await flexible("routes", "control.js");
      const { stdout: data } = await flexible("routes", "control.js", "--json");

      expect(table).to.include("a\\u001b[2J\\u000d\\u000ab\\u009b\\u202e\\u2028");
      expect(table + data).to.match(/^[ -~\n]*$/);
      expect(JSON.parse(data).apps[0].routes[0].name).to.equal(name);
    });
  });

  describe("check", () => {
    it("exits with 0 for sound apps", async () => {
      expect(await flexible("check", "app.js")).to.include({
        code: 0,
        stdout: "outer: 1 route, no problems\n\ninner: 4 routes, no problems\n",
      });
    });

    it("lists every problem of every app, and exits with 1", async () => {
      write({
        "broken.js": `${PRELUDE}
          exports.first = appOf(route("a", HttpGet("/:x")), route("b", HttpGet("/:y")), { ...route("c", Everything()), dependencies: ["Clock"] });
          exports.sound = appOf();
          exports.last = appOf(route("d", Matches({ a: [{ prefx: "a" }] })));`,
      });
      const { code, stdout } = await flexible("check", "broken.js");
      expect(code).to.equal(1);
      expect(stdout).to.include("first: 2 problems").and.include("nothing is registered for Clock");

      const { apps } = await json("check", "broken.js");
      expect(apps.map(({ problems }) => problems.map((each) => each.code))).to.deep.equal([
        ["duplicate_route", "missing_binding"],
        [],
        ["invalid_pattern"],
      ]);
      expect((await flexible("check", "broken.js", "--app", "sound")).code).to.equal(0);
      expect((await flexible("routes", "broken.js")).code).to.equal(1);
    });

    it("lists warnings, and fails on them only with --strict", async () => {
      write({
        "warned.js": `${PRELUDE}
          exports.warned = appOf(route("a", HttpGet("/a/{id}")));
          exports.broken = appOf({ ...route("b", HttpGet("/b/[id]")), dependencies: ["Clock"] });
          exports.sound = appOf();`,
      });
      const check = (...args: string[]) => flexible("check", "warned.js", "--app", ...args);
      const { code, stdout } = await check("warned");
      expect(code).to.equal(0);
      expect(stdout).to.match(/warned: 1 warning\n +literal_parameter +a: .*\n +Write :id/);
      expect(await check("warned", "--strict")).to.include({ code: 1, stdout });
      expect((await check("sound", "--strict")).code).to.equal(0);

      const { apps } = await json("check", "warned.js");
      expect(apps.map(({ problems, warnings }) => [problems.length, warnings?.length])).to.eql([
        [0, 1],
        [1, 1],
        [0, undefined],
      ]);
    });

    it("counts an option that is refused as the entry loads", async () => {
      write({ "option.js": `${PRELUDE} HttpModule.builder().withPort(-1);` });
      const { code, stdout } = await flexible("check", "option.js");
      expect(code).to.equal(1);
      expect(stdout).to.include("option.js: 1 problem").and.include("withPort");
    });
  });

  describe("explain", () => {
    const inner = async (...args: string[]) =>
      (await json("explain", "app.js", ...args, "--app", "inner")).apps[0];

    it("shows what runs, what is outranked and what just misses", async () => {
      expect(
        await flexible("explain", "app.js", "get /users/7?full=1", "--misses", "1"),
      ).to.include({
        code: 0,
        stdout: `outer: 1 route matches
  runs  pass

inner: 2 routes match
  runs       Users.full
  outranked  Users.find
  misses     Orders.place  eventType is "http"; expected order.*
`,
      });
    });

    it("reads a path as a server does", async () => {
      for (const request of [
        "GET //a/../%75sers/é 1/#top",
        "HEAD https://example.com/users/7 HTTP/1.1",
      ]) {
        expect((await inner(request)).matched).to.deep.equal(["Users.find"]);
      }
    });

    it("takes headers and a body", async () => {
      const request = ["POST /orders", "-H", "X-Tier: a", "-d"];
      expect((await inner(...request, '{"total":6}')).matched[0]).to.equal("Orders.large");
      expect((await inner(...request, '{"total":5}')).missed[0]).to.deep.equal({
        route: "Orders.large",
        field: "data.total",
        expected: [{ numeric: [">", 5] }],
        actual: 5,
      });
    });

    it("exits with 1 where nothing matches", async () => {
      const { code, stdout } = await flexible(
        "explain",
        "app.js",
        "PUT /users/7",
        "--app",
        "inner",
      );
      expect(code).to.equal(1);
      expect(stdout)
        .to.include("no route matches")
        .and.include('routeData.method is "PUT"; expected "GET" | "HEAD"');
    });

    it("spells out what would make a value look like the expected one", async () => {
      write({ "event.json": JSON.stringify({ eventType: "u\u0308 \u00a0\u200b" }) });
      const { stdout } = await flexible("explain", "app.js", "event.json");
      expect(stdout).to.include('eventType is "u\\u0308 \\u00a0\\u200b"');
    });

    const text = '{\r\n  "eventType": "größe"\r\n}\r\n';
    const forms = {
      "UTF-8 with a mark": Buffer.from(`\ufeff${text}`),
      "UTF-16LE with a mark": Buffer.from(`\ufeff${text}`, "utf16le"),
      "UTF-16BE with a mark": Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
      "UTF-16LE": Buffer.from(text, "utf16le"),
      "UTF-16BE": Buffer.from(text, "utf16le").swap16(),
    };
    for (const [form, bytes] of Object.entries(forms)) {
      it(`reads an event file in ${form}`, async () => {
        write({ "event.json": bytes });
        expect((await inner("event.json")).missed[0].actual).to.equal("größe");
      });
    }

    it("reads standard input, however deeply it nests", async () => {
      const deep = `{ "eventType": "order.placed", "data": ${'{"a":'.repeat(50_000)}1${"}".repeat(50_000)} }`;
      const { code, stdout } = await run(
        folder.path,
        process.execPath,
        [BIN, "explain", "app.js", "-"],
        deep,
      );
      expect(code).to.equal(0);
      expect(stdout).to.match(/runs +Orders.place/);
    });

    const unreadable: [string, string | Buffer][] = [
      ["is empty", " \n"],
      ["is not JSON: .* at line 2, column 7", '{\r\n  "a" 1 }'],
      ["needs an eventType", '{ "action": "opened" }'],
      ["needs an eventType", "null"],
      ["is not valid UTF-8", Buffer.from(text, "latin1")],
      ["is larger than 16 MiB", Buffer.alloc(16 * 2 ** 20 + 1, " ")],
    ];
    for (const [reason, contents] of unreadable) {
      it(`says that an event file ${reason}`, async () => {
        write({ "event.json": contents });
        const { code, stderr } = await flexible("explain", "app.js", "event.json");
        expect(code).to.equal(2);
        expect(stderr).to.match(new RegExp(`invalid_event +event.json .*${reason}`));
      });
    }
  });

  const misuses: [string[], string][] = [
    [["rutes"], "Did you mean routes?"],
    [["check"], "missing required argument 'entry'"],
    [["check", "gone.ts"], "There is no JavaScript or TypeScript file at"],
    [["check", "app.js", "--app", "other"], "It has outer, inner."],
    [["check", "app.js", "--timeout", "soon"], "Give a whole number"],
    [["explain", "app.js", "gone.json"], "gone.json cannot be read"],
    [["explain", "app.js", "GET /a%"], "A server would refuse this request"],
    [["explain", "app.js", "POST /orders", "-d", "{"], "A server would refuse this request"],
    [["explain", "app.js", "GET /", "-H", "no colon"], "is not a header"],
    [["explain", "app.js", "event.json", "-d", "{}"], "go with a request"],
  ];
  for (const [args, message] of misuses) {
    it(`exits with 2 for: ${args.join(" ")}`, async () => {
      const { code, stdout, stderr } = await flexible(...args);
      expect({ code, stdout }).to.deep.equal({ code: 2, stdout: "" });
      expect(stderr).to.include(message);
    });
  }

  it("gives its own failure as JSON too", async () => {
    expect((await json("routes", "gone.js")).error.code).to.equal("invalid_entry");
  });

  it("has help", async () => {
    const { code, stdout } = await flexible("--help");
    expect(code).to.equal(0);
    for (const word of ["routes", "check", "explain", "new", "generate", "Exit codes"])
      expect(stdout).to.include(word);
  });

  it("colours its output on a terminal, unless NO_COLOR is set", async () => {
    const onTerminal = async (env: object) => {
      const script = `Object.assign(process.stdout, {
        isTTY: true,
        hasColors: () => require("node:tty").WriteStream.prototype.getColorDepth(${JSON.stringify({ TERM: "xterm", ...env })}) > 1,
      });
      process.argv.push("flexible", "check", "app.js");
      require(${JSON.stringify(BIN)});`;
      return (await run(folder.path, process.execPath, ["-e", script])).stdout;
    };
    expect(await onTerminal({})).to.include("\u001b[32mno problems");
    expect(await onTerminal({ NO_COLOR: "1" })).to.include("1 route, no problems");
  });
});

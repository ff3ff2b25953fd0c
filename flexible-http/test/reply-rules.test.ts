import { expect } from "chai";
import { DelegateEventSource, Everything, NotFoundError } from "flexible-core";
import { HttpResponse, sse } from "flexible-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import sinon from "sinon";
import { runApp } from "../../flexible-core/test/running-app";
import { eventOf, expectProblem, head, servers, until } from "./server";

describe("the rules for an HTTP reply", () => {
  const { serve } = servers();
  const serving = (...steps) => serve((app) => app.addRoute(Everything(), ...steps));
  const answerOf = async (...steps) => (await serving(...steps)).send("/");
  afterEach(() => sinon.restore());

  it("take a returned error for a thrown one", async () => {
    expectProblem(await answerOf(() => new NotFoundError("no")), 404, "not_found", /^no$/);
    expectProblem(
      await answerOf(() => new HttpResponse().send(new NotFoundError())),
      404,
      "not_found",
    );
  });

  it("refuse a reply or a stream inside JSON, and say where it is", async () => {
    const envelope = async (_, next) => ({ data: await next() });
    for (const handler of [
      () => new HttpResponse().cookie("a", "b"),
      () => createReadStream(__filename),
    ]) {
      const server = await serving(envelope, handler);
      expectProblem(await server.send("/"), 500, "internal");
      expect(server.errors[0].context.error)
        .to.include({ code: "invalid_reply" })
        .and.match(/at "data"/);
    }
  });

  it("close a file that middleware replaces with a 304", async () => {
    const file = createReadStream(__filename);
    const fresh = async (context, next) => (await next(), eventOf(context).response.status(304));
    expect((await answerOf(fresh, () => file)).status).to.equal(304);
    await until(() => file.closed);
  });

  it("send a stream that middleware records, and do not warn of a dropped result", async () => {
    const records = async (context, next) =>
      void eventOf(context).response.send((await next()).pipe(new PassThrough()));
    const server = await serving(records, () => Readable.from(["a", "b"]));
    expect((await server.send("/")).text).to.equal("ab");
    expect(server.logger.entries).to.deep.equal([]);
  });

  it("do not warn of a dropped result if middleware has recorded another answer", async () => {
    const fresh = async (context, next) => (
      await next(),
      void eventOf(context).response.status(304)
    );
    const server = await serving(fresh, () => "page");
    expect((await server.send("/")).status).to.equal(304);
    expect(server.logger.entries).to.deep.equal([]);
  });

  it("warn of a Map that is recorded", async () => {
    const server = await serving((context) => void eventOf(context).response.json(new Map()));
    expect((await server.send("/")).text).to.equal("{}");
    expect(server.logger.entries.map(({ context }) => context.code)).to.deep.equal([
      "result_not_json",
    ]);
  });

  it("fail a stream whose item is an error", async () => {
    for (const send of [Readable.from, sse])
      expectProblem(await answerOf(() => send([new NotFoundError()])), 404, "not_found");
  });

  it("give a 500 if middleware pipes a file that is missing", async () => {
    const pipes = async (_, next) => (await next()).pipe(new PassThrough());
    expectProblem(
      await answerOf(pipes, () => createReadStream(`${__filename}.no`)),
      500,
      "internal",
    );
  });

  describe("for a compressed reply of another server", () => {
    const BODIES = [
      "",
      "7",
      "ok",
      JSON.stringify({ items: Array.from({ length: 5000 }, (_, id) => ({ id })) }),
    ];
    const CODINGS = { gzip: gzipSync, br: brotliCompressSync, deflate: deflateSync };

    for (const [coding, compress] of Object.entries(CODINGS)) {
      it(`make the headers agree with the bytes: ${coding}`, async () => {
        for (const body of BODIES) {
          const bytes = compress(body);
          const headers = { "content-encoding": coding, "content-length": `${bytes.length}` };
          const origin = await serving(() => new Response(bytes, { headers }));
          const proxy = await serving(async () => {
            const upstream = await fetch(origin.url);
            return new Response(upstream.body, upstream);
          });

          const [direct, proxied] = [await origin.send("/"), await proxy.send("/")];
          expect(direct.headers).to.include(headers);
          expect(direct.bytes).to.deep.equal(bytes);
          expect(proxied.headers).not.to.have.property("content-encoding");
          expect(proxied.text).to.equal(body);
        }
      });
    }

    it("leave out a coding that was copied onto text", async () => {
      const { headers } = await answerOf(() =>
        new HttpResponse().header("content-encoding", "gzip").send("text"),
      );
      expect(headers).not.to.have.property("content-encoding");
    });

    it("keep a coding that fetch has not undone", async () => {
      const origin = await serving(() =>
        new HttpResponse().header("content-encoding", "aes128gcm").send("x"),
      );
      expect((await answerOf(() => fetch(origin.url))).headers).to.include({
        "content-encoding": "aes128gcm",
      });
    });
  });

  describe("for headers that middleware and the handler both set", () => {
    const middleware = async (context, next) => {
      const { response } = eventOf(context);
      response.header("Vary", "Cookie").header("X-Before", "middleware");
      const result = await next();
      response.header("Cache-Control", "no-store");
      return result;
    };
    const own = { vary: "accept, cookie", "cache-control": "public", "x-before": "handler" };
    const record = (response) =>
      Object.entries(own).reduce((all, [name, value]) => all.header(name, value), response);
    const shared = record(new HttpResponse());
    const handlers = {
      "an HttpResponse": () => record(new HttpResponse()),
      "one made at start-up": () => shared,
      "a web Response": async () => new Response("a", { headers: own }),
      "a recorded web Response": (context) =>
        void eventOf(context).response.send(new Response("a", { headers: own })),
      "the event's own": (context) => record(eventOf(context).response),
    };
    const expected = { vary: "Cookie, accept", "cache-control": "no-store", "x-before": "handler" };

    for (const [name, handler] of Object.entries(handlers)) {
      it(`merge Vary and let the last win: ${name}`, async () => {
        expect((await answerOf(middleware, handler)).headers).to.include(expected);

        const toInner = new DelegateEventSource();
        await runApp((app) => app.addRoute(Everything(), middleware, handler), toInner);
        expect((await answerOf((context) => toInner.forward(context))).headers).to.include(
          expected,
        );
      });
    }

    it("let a header win that is set on the result last of all", async () => {
      const outermost = async (_, next) => (await next()).header("Cache-Control", "private");
      const { headers } = await answerOf(outermost, middleware, handlers["an HttpResponse"]);
      expect(headers["cache-control"]).to.equal("private");
    });
  });

  it("make a cookie Secure where browsers demand it, unless told otherwise", async () => {
    const { headers } = await answerOf(() =>
      new HttpResponse()
        .cookie("a", "1", { sameSite: "none" })
        .cookie("b", "1", { partitioned: true, secure: undefined })
        .cookie("__Host-c", "1")
        .cookie("__secure-d", "1")
        .cookie("e", "1", { sameSite: "none", secure: false })
        .cookie("f", "1"),
    );
    expect(headers["set-cookie"].map((line) => /; Secure/.test(line))).to.deep.equal([
      true,
      true,
      true,
      true,
      false,
      false,
    ]);
  });

  it("give an error reply for an event stream that fails before its first event", async () => {
    for (const before of [() => {}, turn]) {
      // eslint-disable-next-line require-yield -- it fails first
      const events = async function* () {
        await before();
        throw new NotFoundError();
      };
      expectProblem(await answerOf(() => sse(events())), 404, "not_found");
    }
  });

  it("send the headers of a quiet event stream, and log its later failure", async () => {
    const events = new PassThrough({ objectMode: true });
    const server = await serving(() => sse(events, { heartbeat: 0 }));
    const incoming = await server.open("/");
    expect(incoming.statusCode).to.equal(200);
    events.destroy(new Error("later"));
    await once(incoming.resume(), "error");
    expect(server.errors.map(({ context }) => context.error["message"])).to.deep.equal(["later"]);
  });

  describe("for middleware's AsyncLocalStorage", () => {
    const storage = new AsyncLocalStorage();
    async function* items() {
      yield `${storage.getStore()}`;
      await turn();
      yield `${storage.getStore()}`;
    }
    const handlers = {
      "a generator": () => items(),
      "a generator from an async handler": async () => items(),
      "a Node.js stream": () => Readable.from(items()),
      "server-sent events": () => sse(items()),
      "a web Response": () => new Response(ReadableStream.from(items())),
      "a recorded body": (context) => void eventOf(context).response.send(items()),
    };
    for (const [name, handler] of Object.entries(handlers)) {
      it(`keep the store in ${name}`, async () => {
        const { text } = await answerOf((_, next) => storage.run("ada", next), handler);
        expect(text.replace(/data: |\n/g, "")).to.equal("adaada");
      });
    }
  });

  it("do not hold a stop up for a client that has left in the middle of an upload", async () => {
    const server = await serving(() => "never");
    const upload = `${head("POST /", "Content-Length: 100", "Expect: 100-continue")}half`;
    const clients = [server.raw(upload), server.raw(upload)];
    for (const client of clients) await client.receives("100 Continue");
    // With the clock stopped, only a stop that waits for no timer can finish.
    sinon.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    clients[0].socket.end();
    clients[1].socket.destroy();
    while (server.logger.entries.length === 0) await turn();
    await server.app.stop();
  });
});

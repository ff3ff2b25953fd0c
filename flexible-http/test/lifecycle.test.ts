import { expect } from "chai";
import {
  cancellation,
  Everything,
  FlexibleApp,
  timeout,
  token,
  type EventContext,
  type Middleware,
} from "flexible-core";
import { HttpGet, HttpModule, sse, type HttpEvent } from "flexible-http";
import { execFile, spawn } from "node:child_process";
import { EventEmitter, on, once } from "node:events";
import { Agent, get } from "node:http";
import { connect, type Socket } from "node:net";
import { PassThrough } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { promisify } from "node:util";
import { deferred, eventOf, expectProblem, failureOf, head, HOST, servers, until } from "./server";

describe("the HTTP source", () => {
  const { serve, defer } = servers();

  /** A server whose handler waits to be told its result. */
  async function held(...before: Middleware[]) {
    const entered = deferred<EventContext>();
    const result = deferred<unknown>();
    const server = await serve((app) =>
      app
        .addRoute(HttpGet("/quick"), () => "quick")
        .addRoute(Everything(), ...before, (context) => (entered.resolve(context), result.promise)),
    );
    return { server, entered: entered.promise, answer: result.resolve };
  }

  describe("and a client that leaves", () => {
    it("aborts the signal of a handler with cancellation on", async () => {
      const { server, entered } = await held(cancellation());
      const client = server.raw(head("GET /"));
      const { signal } = await entered;
      client.socket.destroy();
      await until(() => signal.aborted);
      expect(signal.reason.code).to.equal("cancelled");
    });

    it("does not take a body that has been read for a departure", async () => {
      const { server, entered, answer } = await held(cancellation());
      const reply = server.send("/", { body: "all of it" });
      const { signal, event } = await entered;
      await server.send("/quick");
      expect(signal.aborted).to.be.false;
      answer("done");
      expect((await reply).text).to.equal("done");
      await event.finished;
      expect(event.signal!.aborted).to.be.false;
    });

    it("tells a handler that asks only afterwards, and still knows the address", async () => {
      const { server, entered, answer } = await held();
      const connected = once(server.source.server!, "connection");
      const client = server.raw(head("GET /"));
      const [[socket], context] = await Promise.all([connected, entered]);
      client.socket.destroy();
      await once(socket, "close");
      answer("too late");
      const { signal, finished, ip } = eventOf(context);
      expect([signal!.aborted, context.signal.aborted, ip]).to.deep.equal([true, false, HOST]);
      await finished;
    });

    it("does not abort the signal of a request that was answered first", async () => {
      let event!: HttpEvent;
      const server = await serve((app) =>
        app.addRoute(Everything(), (context) => void (event = eventOf(context))),
      );
      await server.raw(head("GET /", "Connection: close")).closed;
      await event.finished;
      expect(event.signal!.aborted).to.be.false;
    });
  });

  it("drops what a handler answers after its timeout, and keeps the connection sound", async () => {
    const { server, entered, answer } = await held(timeout(200));
    const client = server.raw(head("GET /"));
    await client.receives("504");
    answer(
      eventOf(await entered)
        .response.status(201)
        .send("late"),
    );
    const received = await client.write(head("GET /quick")).receives("quick");
    expect(received.match(/HTTP\/1.1 \d+/g)).to.deep.equal(["HTTP/1.1 504", "HTTP/1.1 200"]);
    expect(server.errors).to.be.empty;
  });

  it("keeps an event's services until its stream is sent", async () => {
    const SERVICE = token<object>("Service");
    const stream = new PassThrough();
    let disposed = false;
    const server = await serve((app) =>
      app
        .addModule({
          register: (container) =>
            container.registerFactory(SERVICE, () => ({}), {
              lifetime: "event",
              dispose: () => (disposed = true),
            }),
        })
        .addRoute(Everything(), (context) => (context.get(SERVICE), stream)),
    );
    stream.write("a");
    const incoming = await server.open("/");
    expect(disposed).to.be.false;
    stream.end("b");
    expect(await text(incoming)).to.equal("ab");
    await until(() => disposed);
  });

  describe("when it stops", () => {
    const PATIENT = { timeout: 60_000 };

    it("closes connections that are idle, unused or halfway through their headers", async () => {
      const { server } = await held();
      const clients = [server.raw(), server.raw("GET / HT"), server.raw(head("GET /quick"))];
      await clients[2].receives("quick");
      await server.app.stop(PATIENT);
      await Promise.all(clients.map(({ closed }) => closed));
      expect((await failureOf(server.send("/"))).code).to.equal("ECONNREFUSED");
    });

    it("answers a request in flight in full, with Connection: close", async () => {
      const { server, entered, answer } = await held();
      const client = server.raw(head("GET /"));
      await entered;
      const stopped = server.app.stop(PATIENT);
      await until(() => !server.source.server!.listening);
      answer("done");
      expect(await client.closed).to.match(/^HTTP\/1.1 200 [^]*connection: close\r\n[^]*done$/);
      await stopped;
    });

    it("answers a request whose body is still arriving, and turns down the next", async () => {
      const server = await serve((app) =>
        app.addRoute(Everything(), (context) => eventOf(context).rawBody),
      );
      const client = server.raw(head("POST /", "Content-Length: 4", "Expect: 100-continue"));
      await client.receives("100 Continue");
      const stopped = server.app.stop(PATIENT);
      await until(() => !server.source.server!.listening);
      expect(await client.write(`body${head("GET /")}`).closed).to.match(
        /HTTP\/1.1 200 [^]*body(HTTP\/1.1 503 |$)/,
      );
      await stopped;
    });

    it("answers every pipelined request in flight", async () => {
      const go = deferred();
      let entered = 0;
      const server = await serve((app) =>
        app.addRoute(
          HttpGet("/:n"),
          async ({ params }) => (entered++, await go.promise, `<${params.n}>`),
        ),
      );
      const client = server.raw(head("GET /1") + head("GET /2"));
      await until(() => entered === 2);
      const stopped = server.app.stop(PATIENT);
      await until(() => !server.source.server!.listening);
      go.resolve();
      expect(await client.closed).to.match(/<1>[^]*connection: close[^]*<2>$/);
      await stopped;
    });

    it("writes out a large reply that the client has yet to read", async () => {
      const body = Buffer.alloc(32 * 1024 * 1024);
      const server = await serve((app) => app.addRoute(Everything(), () => body));
      const incoming = await server.open("/", { headers: { connection: "keep-alive" } });
      const stopped = server.app.stop(PATIENT);
      await until(() => !server.source.server!.listening);
      expect((await buffer(incoming)).length).to.equal(body.length);
      await stopped;
    });

    it("finishes a stream, and ends an event stream", async () => {
      const [stream, ticker] = [new PassThrough(), new EventEmitter()];
      const server = await serve((app) =>
        app
          .addRoute(HttpGet("/file"), () => stream)
          .addRoute(HttpGet("/events"), ({ event }) =>
            sse(
              (async function* () {
                yield* on(ticker, "tick", { signal: event.signal });
              })(),
            ),
          ),
      );
      stream.write("a");
      const [file, events] = [server.raw(head("GET /file")), server.raw(head("GET /events"))];
      await Promise.all([file.receives("200 OK"), events.receives("200 OK")]);
      const stopped = server.app.stop(PATIENT);
      expect(await events.closed).to.match(/\r\n0\r\n\r\n$/);
      expect(ticker.listenerCount("tick")).to.equal(0);
      stream.end("b");
      expect(await file.closed).to.match(/b\r\n0\r\n\r\n$/);
      await stopped;
      expect(server.errors).to.be.empty;
    });

    it("sends a 503 to what is unanswered when the time is up, and cuts streams off", async () => {
      const stream = new PassThrough();
      let entered = false;
      const server = await serve((app) =>
        app
          .addRoute(HttpGet("/file"), () => stream)
          .addRoute(Everything(), () => new Promise(() => (entered = true))),
      );
      stream.write("a");
      const [stuck, file] = [server.send("/"), failureOf(text(await server.open("/file")))];
      const uploading = server.raw(head("POST /", "Content-Length: 4", "Expect: 100-continue"));
      await uploading.receives("100 Continue");
      await until(() => entered);

      await server.app.stop({ timeout: 10 });
      expectProblem(await stuck, 503, "unavailable");
      expect(await uploading.closed).to.include("HTTP/1.1 503");
      expect((await file).code).to.equal("ECONNRESET");
      expect(stream.destroyed).to.be.true;
    });

    it("under load answers all that it accepted, and lets the process exit", async () => {
      const program = `
        const { FlexibleApp, SilentLoggerModule } = require("flexible-core");
        const { HttpGet, HttpModule } = require("flexible-http");
        const http = HttpModule.builder().withHost("${HOST}").withPort(0).build();
        let accepted = 0;
        const builder = FlexibleApp.builder().withLogger(new SilentLoggerModule());
        const app = builder.addEventSource(http).addRoute(HttpGet("/"), () => {
          if (++accepted === 1000) app.stop().then(() => console.log(accepted));
          return new Promise((resolve) => setTimeout(resolve, accepted % 5, "ok"));
        }).createApp();
        app.run().then(() => console.log(http.port));`;
      const child = spawn(process.execPath, ["-e", program], {
        cwd: __dirname,
        stdio: ["ignore", "pipe", "inherit"],
      });
      const agent = new Agent({ keepAlive: true });
      defer(() => (child.kill(), agent.destroy()));
      const exited = once(child, "exit");
      const port = Number(await once(child.stdout, "data"));
      const accepted = text(child.stdout);

      let answered = 0;
      const ask = async () => text((await once(get({ host: HOST, port, agent }), "response"))[0]);
      await Promise.all(
        Array.from({ length: 64 }, async () => {
          while ((await ask().catch(() => "refused")) === "ok") answered++;
        }),
      );
      expect(await exited).to.deep.equal([0, null]);
      expect(answered)
        .to.be.at.least(1000)
        .and.equal(Number(await accepted));
    });
  });

  describe("and upgrades", () => {
    const HANDSHAKE = head(
      "GET /",
      "Connection: Upgrade",
      "Upgrade: WebSocket",
      "X-Forwarded-For: 192.0.2.1",
    );

    it("passes a WebSocket handshake to a listener added before run, and does not wait for its socket", async () => {
      const source = HttpModule.builder().withHost(HOST).withPort(0).withTrustProxy().build();
      const upgraded = deferred<[string | undefined, Socket]>();
      source.onUpgrade((request, socket) =>
        upgraded.resolve([source.ipOf(request), socket as Socket]),
      );
      const app = FlexibleApp.builder().addEventSource(source).createApp();
      await app.run();
      const client = connect(source.port, HOST);
      client.write(HANDSHAKE);
      const [ip, socket] = await upgraded.promise;
      defer(() => (client.destroy(), socket.destroy()));

      await app.stop({ timeout: 60_000 });
      expect([ip, socket.writable]).to.deep.equal(["192.0.2.1", true]);
    });

    it("serves another upgrade as plain HTTP, and a handshake too once the listener is gone", async () => {
      const server = await serve((app) =>
        app.addRoute(Everything(), (context) => `plain ${eventOf(context).rawBody}.`),
      );
      const remove = server.source.onUpgrade((_, socket) => socket.end("upgraded"));
      expect(await server.raw(HANDSHAKE).closed).to.equal("upgraded");
      const client = server.raw(
        `${head("POST /", "Connection: Upgrade", "Upgrade: h2c", "Content-Length: 4")}body`,
      );
      await client.receives("plain body.");
      await client.write(head("GET /", "Connection: Upgrade", "Upgrade: h2c")).receives("plain .");
      remove();
      await server.raw(HANDSHAKE).receives("plain .");
    });

    it("survives a listener that throws", async () => {
      const server = await serve((app) => app.addRoute(Everything(), () => "up"));
      server.source.onUpgrade(() => expect.fail());
      await server.raw(HANDSHAKE).closed;
      expect(server.errors).to.have.length(1);
    });
  });

  it("names the port that it cannot have", async () => {
    const { source } = await serve(() => undefined);
    const error = await failureOf(
      serve(
        () => undefined,
        (http) => http.withPort(source.port),
      ),
    );
    expect(error.message).to.include(`port ${source.port}`).and.include("EADDRINUSE");
  });

  it("does not run outside an app", async () => {
    expect((await failureOf(HttpModule.builder().withPort(0).build().run())).message).to.include(
      "source_not_connected",
    );
  });

  it("loads no parser, and no TLS, compression or fetch, to answer JSON", async () => {
    const program = `
      const { FlexibleApp } = require("flexible-core");
      const { HttpGet, HttpModule } = require("flexible-http");
      const http = HttpModule.builder().withHost("${HOST}").withPort(0).build();
      const app = FlexibleApp.builder().addEventSource(http).addRoute(HttpGet("/"), () => ({})).createApp();
      app.run().then(() => require("net").connect(http.port, "${HOST}").on("data", () => {
        console.log([...process.moduleLoadList, ...Object.keys(require.cache)].join("\\n"));
        app.stop();
      }).write(${JSON.stringify(head("GET /"))}));`;
    // The program comes on standard input, since -e loads a module for each one that it names.
    const running = promisify(execFile)(process.execPath, [], { cwd: __dirname });
    running.child.stdin!.end(program);
    const loaded = (await running).stdout.split("\n");
    expect(loaded).to.include("NativeModule http");
    expect(
      loaded.filter((name) =>
        /NativeModule (https|tls|zlib)$|undici|node_modules.(cookie|iconv-lite|mrmime)/.test(name),
      ),
    ).to.be.empty;
  });
});

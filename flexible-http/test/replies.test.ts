import { expect } from "chai";
import fc from "fast-check";
import * as core from "flexible-core";
import { HttpGet, HttpResponse, sse } from "flexible-http";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { deferred, eventOf, expectProblem, failureOf, head, servers, until } from "./server";

const TEXT = "text/plain; charset=utf-8";
const JSON_TYPE = "application/json; charset=utf-8";
const BYTES = "application/octet-stream";

async function* items(...all: unknown[]) {
  for (const item of all) {
    if (item instanceof Error) throw item;
    yield item;
  }
}

describe("an HTTP reply", () => {
  const { serve } = servers();
  type Handler = (response: HttpResponse, context: core.EventContext) => unknown;
  const serving = (handler: Handler, ...before: core.Middleware[]) =>
    serve((app) =>
      app.addRoute(HttpGet("/"), ...before, (context) =>
        handler(eventOf(context).response, context),
      ),
    );
  const answerOf = async (handler: Handler) => (await serving(handler)).send("/");

  const results: Record<string, [() => unknown, number, string | undefined, string]> = {
    nothing: [() => undefined, 204, undefined, ""],
    "a string": [() => "<b>é</b>", 200, TEXT, "<b>é</b>"],
    "an empty string": [() => "", 200, TEXT, ""],
    null: [() => null, 200, JSON_TYPE, "null"],
    false: [() => false, 200, JSON_TYPE, "false"],
    "an object": [() => ({ a: "é", status: 500 }), 200, JSON_TYPE, '{"a":"é","status":500}'],
    "a list": [() => [1], 200, JSON_TYPE, "[1]"],
    "a Buffer": [() => Buffer.from("ab"), 200, BYTES, "ab"],
    "an ArrayBuffer": [() => Uint8Array.of(97).buffer, 200, BYTES, "a"],
    "a view on part of one": [
      () => new DataView(Uint8Array.of(97, 98, 99).buffer, 1, 1),
      200,
      BYTES,
      "b",
    ],
    "a Blob": [() => new Blob(["a,b"], { type: "text/csv" }), 200, "text/csv", "a,b"],
    "a Node.js stream": [() => new PassThrough().end("ab"), 200, BYTES, "ab"],
    "a web stream": [() => new Blob(["ab"]).stream(), 200, BYTES, "ab"],
    "an iterable of strings": [() => items("a", "", "é"), 200, TEXT, "aé"],
    "an iterable of objects": [
      () => items({ a: 1 }, [2]),
      200,
      "application/x-ndjson",
      '{"a":1}\n[2]\n',
    ],
    "an empty iterable": [() => items(), 200, BYTES, ""],
    "a web Response": [
      () => Response.json({ a: 1 }, { status: 202 }),
      202,
      "application/json",
      '{"a":1}',
    ],
    "a web Response without a body": [
      () => new Response(null, { status: 304 }),
      304,
      undefined,
      "",
    ],
    "a new HttpResponse": [() => new HttpResponse().status(201).json("a"), 201, JSON_TYPE, '"a"'],
  };
  for (const [name, [result, status, type, body]] of Object.entries(results)) {
    it(`is made from ${name}`, async () => {
      const server = await serve((app) => app.addRoute(HttpGet("/"), result));
      for (const method of ["GET", "HEAD"]) {
        const answer = await server.send("/", { method });
        expect([answer.status, answer.headers["content-type"], answer.text]).to.deep.equal([
          status,
          type,
          method === "GET" ? body : "",
        ]);
      }
    });
  }

  describe("that is recorded", () => {
    it("can be returned, left on the event, or joined by a value", async () => {
      const handlers: Handler[] = [
        (response) => response.status(201).header("X-A", 1).json({ a: 1 }),
        (response) => void response.status(201).header("X-A", 1).json({ a: 1 }),
        (response) => (
          response.status(201).header("x-a", 0).header("X-A", "1").send("replaced"),
          { a: 1 }
        ),
        (response) => (response.header("X-A", 1), new HttpResponse().status(201).send({ a: 1 })),
      ];
      for (const handler of handlers) {
        const { status, headers, json } = await answerOf(handler);
        expect([status, headers["x-a"], json]).to.deep.equal([201, "1", { a: 1 }]);
      }
    });

    it("keeps its content type, but never a wrong length", async () => {
      const { headers, text } = await answerOf((response) =>
        response
          .header("Content-Type", "text/html")
          .header("Content-Length", 1)
          .header("Transfer-Encoding", "chunked")
          .send("<p>"),
      );
      expect([headers["content-type"], headers["content-length"], text]).to.deep.equal([
        "text/html",
        "3",
        "<p>",
      ]);
      expect(
        (await answerOf((response) => response.status(202).header("Content-Length", 9))).headers[
          "content-length"
        ],
      ).to.equal("0");
      expect(
        (await answerOf((response) => response.status(204).json({}))).headers,
      ).not.to.have.property("content-length");
    });

    it("has a header for each cookie, with safe defaults", async () => {
      const { headers } = await answerOf((response) => {
        response.cookie("a", "x; y").cookie("b", "", {
          maxAge: 0,
          httpOnly: false,
          sameSite: false,
          secure: true,
          path: "/b",
        });
        return new Response("", {
          headers: [
            ["set-cookie", "c=1"],
            ["set-cookie", "d=2"],
          ],
        });
      });
      expect(headers["set-cookie"]).to.deep.equal([
        "a=x%3B%20y; Path=/; HttpOnly; SameSite=Lax",
        "b=; Max-Age=0; Path=/b; Secure",
        "c=1",
        "d=2",
      ]);
    });

    it("redirects, encoding the location once", async () => {
      const found = await answerOf((response) => response.redirect("/\\café?a=b c&d=%20&e=5%#f"));
      expect([found.status, found.headers.location]).to.deep.equal([
        302,
        "/%5Ccaf%C3%A9?a=b%20c&d=%20&e=5%25#f",
      ]);
      expect((await answerOf((response) => response.redirect("/", 308))).status).to.equal(308);
    });

    const NAMED = 'attachment; filename="Zoë.txt"';
    const results: Record<string, () => unknown> = {
      nothing: () => undefined,
      "plain text": () => "ab",
      "other text": () => "é",
      bytes: () => Buffer.from("ab"),
      "a stream": () => items("ab"),
      events: () => sse(["ab"]),
      "an error": () => Promise.reject(new core.ConflictError("Zoë is taken.")),
    };
    for (const [name, result] of Object.entries(results)) {
      it(`sends Latin-1 in a header as it is, with ${name}`, async () => {
        const { status, headers } = await answerOf((response) => {
          if (name !== "events") response.header("Content-Length", 2);
          response.header("Content-Disposition", NAMED).header("X-Name", "Zoë");
          return result();
        });
        expect(headers["x-name"]).to.equal("Zoë");
        expect(headers["content-disposition"]).to.equal(status === 409 ? undefined : NAMED);
      });
    }

    it("gains no header from any text in a header, a cookie or a redirect", async () => {
      const uses: ((response: HttpResponse, text: string) => unknown)[] = [
        (response, text) => response.header("x-a", text),
        (response, text) => response.header(`x-a${text}`, "1"),
        (response, text) => response.header("set-cookie", [text]),
        (response, text) => response.cookie("a", text),
        (response, text) => response.cookie(text, "1"),
        (response, text) => response.cookie("a", "1", { path: text }),
        (response, text) => response.cookie("a", "1", { domain: text }),
        (response, text) => response.redirect(text),
      ];
      let handler: Handler;
      const server = await serving((...given) => handler(...given));
      const hostile = fc.string({
        unit: fc.constantFrom(
          "\r",
          "\n",
          "\r\n",
          "\u010d\u010a",
          "\u2028",
          "\0",
          "\ud800",
          "a",
          " ",
        ),
        maxLength: 3,
      });
      await fc.assert(
        fc.asyncProperty(fc.constantFrom(...uses), hostile, async (use, before) => {
          handler = (response) => use(response, `${before}Evil: 1`);
          const reply = await server.raw(head("GET /", "Connection: close")).closed;
          expect(reply)
            .to.match(/^HTTP\/1.1 (204|302|500) /)
            .and.not.match(/[\r\n]\s*evil/i);
        }),
        { seed: 4, numRuns: 200 },
      );
      expect(new Set(server.errors.map(({ context }) => context.error.code))).to.deep.equal(
        new Set(["invalid_reply"]),
      );
    });
  });

  describe("to an error", () => {
    const statuses: [Error, number, string][] = [
      [new core.InvalidEventError(), 400, "invalid_event"],
      [new core.ValidationError([]), 400, "validation_failed"],
      [new core.UnauthenticatedError(), 401, "unauthenticated"],
      [new core.ForbiddenError(), 403, "forbidden"],
      [new core.NotFoundError(), 404, "not_found"],
      [new core.NoRouteError(), 404, "no_route"],
      [new core.ConflictError("Taken.", { code: "email_taken" }), 409, "email_taken"],
      [new core.TooLargeError(), 413, "too_large"],
      [new core.UnsupportedFormatError(), 415, "unsupported_format"],
      [new core.RateLimitedError(), 429, "rate_limited"],
      [new core.CancelledError(), 499, "cancelled"],
      [new core.UnavailableError(), 503, "unavailable"],
      [new core.TimeoutError(), 504, "timeout"],
    ];
    for (const [error, status, code] of statuses) {
      it(`is ${status} for ${error.name}`, async () => {
        const answer = await answerOf(() => Promise.reject(error));
        expectProblem(answer, status, code);
        expect(answer.json.detail).to.equal(error.message);
      });
    }

    it("withholds an unexpected one, which is logged once under the same request id", async () => {
      for (const thrown of [new Error("secret"), "secret"]) {
        const server = await serving(() => Promise.reject(thrown));
        const answer = await server.send("/");
        expectProblem(answer, 500, "internal");
        expect(answer.text).not.to.include("secret");
        expect(server.errors.map(({ context }) => context.requestId)).to.deep.equal([
          answer.json.requestId,
        ]);
      }
    });

    it("has Retry-After in whole seconds, rounded up", async () => {
      const answer = await answerOf(() =>
        Promise.reject(new core.RateLimitedError(undefined, { retryAfterMs: 1001 })),
      );
      expect(answer.headers["retry-after"]).to.equal("2");
    });

    it("is a logged 500 for a result that cannot be sent", async () => {
      const used = new Response("x");
      await used.text();
      for (const result of [{ a: 1n }, () => 1, Response.error(), used]) {
        const server = await serving(() => result);
        expectProblem(await server.send("/"), 500, "internal");
        expect(server.errors.map(({ context }) => context.error.code)).to.deep.equal([
          "invalid_reply",
        ]);
      }
    });

    it("keeps the recorded headers that still hold, and cookies only on a refusal", async () => {
      const failing = (error: Error) =>
        answerOf((response) => {
          response
            .status(201)
            .cookie("a", "1")
            .header("WWW-Authenticate", "Bearer")
            .header("Content-Security-Policy", "sandbox");
          for (const name of [
            "Content-Type",
            "Content-Encoding",
            "Content-Disposition",
            "ETag",
            "Location",
          ])
            response.header(name, "x");
          response.header("Cache-Control", "max-age=9").json({});
          throw error;
        });
      const [refused, failed] = [
        await failing(new core.UnauthenticatedError()),
        await failing(new Error()),
      ];
      expectProblem(refused, 401, "unauthenticated");
      for (const { headers } of [refused, failed]) {
        expect(headers).to.include({
          "www-authenticate": "Bearer",
          "content-security-policy": "sandbox",
        });
        expect(headers).not.to.have.any.keys(
          "content-encoding",
          "content-disposition",
          "etag",
          "location",
          "cache-control",
        );
      }
      expect([refused, failed].map(({ headers }) => "set-cookie" in headers)).to.deep.equal([
        true,
        false,
      ]);
    });

    it("lets go of a stream that was recorded before it, or after", async () => {
      const [early, late, go] = [new PassThrough(), new PassThrough(), deferred()];
      const server = await serving(async (response) => {
        response.send(early);
        await go.promise;
        response.send(late);
      }, core.timeout(200));
      expectProblem(await server.send("/"), 504, "timeout");
      expect(early.destroyed).to.be.true;
      go.resolve();
      await until(() => late.destroyed);
    });
  });

  describe("that is streamed", () => {
    it("is pulled only as fast as the client reads", async () => {
      const [chunk, count] = [Buffer.alloc(1024 * 1024), 64];
      let pulled = 0;
      const server = await serving(async function* () {
        while (pulled < count) yield (pulled++, chunk);
      });
      const incoming = await server.open("/");
      // Another request's round trip gives a producer without backpressure the time to finish.
      await server.send("/other");
      expect(pulled).to.be.below(count / 2);
      expect((await buffer(incoming)).length).to.equal(count * chunk.length);
    });

    it("gives other work a turn, though the stream never has to wait", async () => {
      const [chunk, count] = [Buffer.alloc(1024), 4096];
      let pulled = 0;
      const turn = deferred<number>();
      const server = await serving(async function* () {
        setImmediate(() => turn.resolve(pulled));
        while (pulled < count) yield (pulled++, chunk);
      });
      expect((await server.send("/")).bytes.length).to.equal(count * chunk.length);
      expect(await turn.promise).to.be.below(256);
    });

    const idle: Record<string, (closed: () => void) => unknown> = {
      "a Node.js stream": (closed) => {
        const stream = new PassThrough().on("close", closed);
        stream.write("a");
        return stream;
      },
      "a web stream": (cancel) =>
        new ReadableStream({ start: (controller) => controller.enqueue("a"), cancel }),
      "a generator": async function* (closed) {
        try {
          for (;;) yield Buffer.alloc(65_536);
        } finally {
          closed();
        }
      },
      "the source of events": (closed) => sse(new PassThrough().on("close", closed)),
    };
    for (const [name, make] of Object.entries(idle)) {
      it(`lets go of ${name} when the client leaves, and for HEAD`, async () => {
        let closed = 0;
        const server = await serving(() => make(() => closed++));
        (await server.open("/")).destroy();
        await server.send("/", { method: "HEAD" });
        await until(() => closed === 2);
        expect(server.errors).to.be.empty;
      });
    }

    it("is let go of when the client leaves before its first chunk, or while it waits its turn", async () => {
      const streams: PassThrough[] = [];
      const server = await serving(() => streams[streams.push(new PassThrough()) - 1]);
      const client = server.raw(head("GET /").repeat(2));
      await until(() => streams.length === 2);
      client.socket.destroy();
      await until(() => streams.every((stream) => stream.destroyed));
    });

    it("is an error reply if it fails before its first chunk", async () => {
      expectProblem(await answerOf(() => items(new core.NotFoundError())), 404, "not_found");
      const server = await serving(() => createReadStream(`${__filename}.absent`));
      expectProblem(await server.send("/"), 500, "internal");
      expect(server.errors).to.have.length(1);
    });

    it("ends the connection if it fails midway, so that no client takes it for whole", async () => {
      const server = await serving(() =>
        Readable.from(items("a", new Error("Lost")), { highWaterMark: 0 }),
      );
      expect((await failureOf(text(await server.open("/")))).code).to.equal("ECONNRESET");
      expect(server.errors.map(({ context }) => context.error.message)).to.deep.equal(["Lost"]);
    });

    it("resets an HTTP/1.0 connection if it fails midway", async () => {
      const stream = new PassThrough();
      stream.write("some");
      const client = (await serving(() => stream)).raw("GET / HTTP/1.0\r\n\r\n");
      await client.receives("some");
      stream.destroy(new Error("Lost"));
      await client.closed;
      expect(client.error).to.include({ code: "ECONNRESET" });
    });

    it("is logged and cut off if it fails midway with an expected error too", async () => {
      const server = await serving(() => items("a", new core.UnavailableError("Gone")));
      await failureOf(text(await server.open("/")));
      expect(server.errors).to.have.length(1);
    });

    it("is cut off if it does not have its declared length", async () => {
      for (const chunks of [["a"], ["a", "bc"], ["a", "b", "c"]]) {
        const server = await serving((response) =>
          response.header("Content-Length", 2).send(items(...chunks)),
        );
        await failureOf(server.send("/"));
        expect(server.errors[0].context.error.message).to.include("Content-Length of 2");
      }
    });

    it("passes on what fetch gave, without the headers of the compressed body", async () => {
      const upstream = await serving((response) =>
        response.header("Content-Encoding", "gzip").send(gzipSync("hello")),
      );
      const { text, headers } = await answerOf(() => fetch(upstream.url));
      expect(text).to.equal("hello");
      expect(headers).not.to.have.property("content-encoding");
    });
  });

  describe("of server-sent events", () => {
    it("frames each item, and no data can forge a field", async () => {
      const answer = await answerOf(() =>
        sse([
          "a\n\nevent: b\rc",
          { n: 1 },
          { data: { n: 2 }, event: "tick", id: 7, retry: 50 },
          { data: 1, other: 2 },
        ]),
      );
      expect(answer.headers).to.include({
        "content-type": "text/event-stream; charset=utf-8",
        "cache-control": "no-cache, no-transform",
      });
      expect(answer.text.split("\n\n")).to.deep.equal([
        "data: a\ndata: \ndata: event: b\ndata: c",
        'data: {"n":1}',
        'event: tick\nid: 7\nretry: 50\ndata: {"n":2}',
        'data: {"data":1,"other":2}',
        "",
      ]);
    });

    it("fails on a name with a line break", async () => {
      const server = await serving(() => sse(["first", { event: "a\ndata: b", data: "" }]));
      await failureOf(server.send("/"));
      expect(server.errors[0].context.error.code).to.equal("invalid_reply");
    });

    it("sends its headers at once, and heartbeats while it is quiet, losing no event", async () => {
      const source = new PassThrough({ objectMode: true });
      const incoming = await (await serving(() => sse(source, { heartbeat: 1 }))).open("/");
      expect(String(await once(incoming, "data"))).to.match(/^:\n\n/);
      const rest = text(incoming);
      source.write("a");
      source.end("b");
      expect((await rest).replaceAll(":\n\n", "")).to.equal("data: a\n\ndata: b\n\n");
    });
  });
});

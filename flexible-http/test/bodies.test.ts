import { expect } from "chai";
import fc from "fast-check";
import { ForbiddenError } from "flexible-core";
import { HttpPost, HttpPut, type HttpModuleBuilder } from "flexible-http";
import { createHash, randomBytes } from "node:crypto";
import { PassThrough, Writable, type Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { deferred, eventOf, expectProblem, failureOf, head, servers, until } from "./server";

const JSON_TYPE = "application/json";
const FORM = "application/x-www-form-urlencoded";
const SAMPLE = { name: "Zoë", price: "5 €", tags: ["a"] };
const TEXT = JSON.stringify(SAMPLE);
const padded = (bytes: number) => TEXT + " ".repeat(bytes - Buffer.byteLength(TEXT));
const utf16le = (text: string) => Buffer.from(text, "utf16le");
const utf16be = (text: string) => utf16le(text).swap16();
const windows1252 = (text: string) => Buffer.from(text.replace("€", "\x80"), "latin1");

async function describeValue(value: unknown): Promise<unknown> {
  if (value instanceof File)
    return {
      file: value.name,
      type: value.type,
      hex: Buffer.from(await value.arrayBuffer()).toString("hex"),
    };
  return Array.isArray(value) ? Promise.all(value.map(describeValue)) : value;
}

describe("HTTP bodies", () => {
  const { serve } = servers();

  async function echo(options?: (http: HttpModuleBuilder) => unknown) {
    const server = await serve(
      (app) =>
        app
          .addRoute(HttpPost("/"), ({ event }) => ({ data: event.data }))
          .addRoute(HttpPost("/raw"), (context) => eventOf(context).rawBody)
          .addRoute(HttpPost("/form"), ({ event }) =>
            Promise.all(Object.entries(event.data!).map(describeValue)),
          ),
      options,
    );
    const post = (type: string, body: string | Uint8Array, headers = {}, path = "/") =>
      server.send(path, { headers: { "content-type": type, ...headers }, body });
    return { server, post };
  }

  describe("JSON", () => {
    const forms: [string, string, string | Uint8Array][] = [
      ["plain", JSON_TYPE, TEXT],
      ["under a +json type", "application/vnd.api+json", TEXT],
      ["under a shouted type", "APPLICATION/JSON ; CHARSET=UTF8", TEXT],
      ["with a quoted charset", 'application/json;v=1;charset="utf-8"', TEXT],
      ["with an empty charset", "application/json; charset=", TEXT],
      [
        "with CRLF and a last line break",
        JSON_TYPE,
        `${JSON.stringify(SAMPLE, null, "\t").replaceAll("\n", "\r\n")}\r\n`,
      ],
      ["with a UTF-8 mark", JSON_TYPE, `\ufeff${TEXT}`],
      [
        "with a UTF-8 mark that belies the header",
        "application/json; charset=iso-8859-1",
        `\ufeff${TEXT}`,
      ],
      ["in UTF-16LE with a mark", JSON_TYPE, utf16le(`\ufeff${TEXT}`)],
      ["in UTF-16BE with a mark", "application/json; charset=utf-8", utf16be(`\ufeff${TEXT}`)],
      ["in UTF-16LE, unmarked and undeclared", JSON_TYPE, utf16le(TEXT)],
      ["in UTF-16BE, declared as UTF-16", "application/json; charset=UTF-16", utf16be(TEXT)],
      ["in UTF-16LE, declared", "application/json; charset=utf_16le", utf16le(TEXT)],
      ["in Latin-1", "application/json; charset=Latin-1", windows1252(TEXT)],
      ["in windows-1252", "application/json; charset=windows-1252", windows1252(TEXT)],
    ];
    for (const [form, type, body] of forms) {
      it(`is read ${form}`, async () => {
        expect((await (await echo()).post(type, body)).json).to.deep.equal({ data: SAMPLE });
      });
    }

    it("that is empty is undefined", async () => {
      const { post } = await echo();
      for (const body of ["", "\ufeff\r\n"])
        expect((await post(JSON_TYPE, body)).json).to.deep.equal({});
      expect(
        (await post(JSON_TYPE, "", { "transfer-encoding": "chunked", "content-encoding": "gzip" }))
          .json,
      ).to.deep.equal({});
    });

    it("that is malformed gets a 400, but only from a route that reads it", async () => {
      const { post } = await echo();
      expectProblem(await post(JSON_TYPE, '{"a":'), 400, "invalid_event", /not valid JSON/);
      expect((await post(JSON_TYPE, '{"a":', {}, "/raw")).text).to.equal('{"a":');
    });

    it("may nest to its limit and no deeper, however wide it is", async () => {
      const { post } = await echo();
      const nested = (depth: number) => `${'[{"a":'.repeat(depth / 2)}1${"}]".repeat(depth / 2)}`;
      expect((await post(JSON_TYPE, nested(128))).status).to.equal(200);
      expect(
        (await post(JSON_TYPE, JSON.stringify(Array(500).fill({ a: "[[[{{{" })))).status,
      ).to.equal(200);
      for (const body of [`[${nested(128)}]`, "[".repeat(129) + "]".repeat(129), nested(200_000)]) {
        expectProblem(await post(JSON_TYPE, body), 413, "too_large", /128 levels/);
      }
    });

    it("is refused with a key that would change a prototype when merged", async () => {
      const { post } = await echo();
      for (const body of [
        '{"__proto__":{"admin":true}}',
        '[{"a":{"__pr\\u006Fto__":null}}]',
        '{"constructor":{"\\u0070rototype":{}}}',
      ]) {
        expectProblem(
          await post(JSON_TYPE, body),
          400,
          "invalid_event",
          /__proto__|constructor.prototype/,
        );
      }
      const harmless = { note: "__proto__", constructor: "Ferrari", prototype: { a: 1 } };
      expect((await post(JSON_TYPE, JSON.stringify(harmless))).json.data).to.deep.equal(harmless);
    });
  });

  describe("a charset", () => {
    it("that is unknown gets a 415 that names it", async () => {
      const { post } = await echo();
      expectProblem(
        await post("application/json; charset=klingon", TEXT),
        415,
        "unsupported_format",
        /klingon/,
      );
      expectProblem(
        await post(JSON_TYPE, Buffer.from([255, 254, 0, 0, 49, 0, 0, 0])),
        415,
        "unsupported_format",
        /UTF-32/,
      );
    });

    it("that the bytes break gets a 400, never replacement characters", async () => {
      const { post } = await echo();
      expectProblem(
        await post(JSON_TYPE, windows1252(TEXT)),
        400,
        "invalid_event",
        /not valid UTF-8/,
      );
      expectProblem(await post(FORM, "a=%E9"), 400, "invalid_event", /not valid UTF-8/);
      for (const body of [utf16le("a\ud800b"), utf16le("ab").subarray(0, 3)]) {
        expectProblem(
          await post("text/plain; charset=utf-16le", body),
          400,
          "invalid_event",
          /not valid UTF-16LE/,
        );
      }
      expect((await post("text/plain; charset=utf-16le", utf16le("ok"))).json.data).to.equal("ok");
    });
  });

  it("reads text as a string, a form as fields, and anything else as bytes", async () => {
    const { server, post } = await echo();
    expect((await post("text/csv", "\ufeffa,é")).json.data).to.equal("a,é");
    expect((await post(FORM, "a=1&a=2&b=Zo%C3%AB+x\r\n")).json.data).to.deep.equal({
      a: ["1", "2"],
      b: "Zoë x",
    });
    expect((await post(`${FORM}; charset=ISO-8859-1`, "b=Zo%EB")).json.data).to.deep.equal({
      b: "Zoë",
    });
    expect((await post(`${FORM}; charset=Shift_JIS`, "b=%83A")).json.data).to.deep.equal({
      b: "ア",
    });
    for (const end of ["\r", "\n\n", "\r\n  \r\n"])
      expect((await post(FORM, `a=1%0A ${end}`)).json.data).to.deep.equal({ a: "1\n " });
    expectProblem(await post(FORM, "a&".repeat(1001)), 413, "too_large", /1000 fields/);
    const bytes = { type: "Buffer", data: [0, 255] };
    expect((await post("image/png", Buffer.from(bytes.data))).json.data).to.deep.equal(bytes);
    expect((await server.send("/", { body: Buffer.from(bytes.data) })).json.data).to.deep.equal(
      bytes,
    );
  });

  describe("multipart", () => {
    const TYPE = "multipart/form-data; boundary=b";
    const part = (disposition: string, content = "x") =>
      `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;

    it("gives back any fields and files that FormData wrote", async () => {
      const { post } = await echo();
      const name = fc.string({ unit: fc.constantFrom(..."ab é;=_[]日😀"), minLength: 1 });
      const field = fc.string({ unit: "grapheme" });
      const file = fc
        .tuple(name, fc.uint8Array())
        .map(([given, bytes]) => new File([bytes], given, { type: "image/png" }));
      const entries = fc.uniqueArray(fc.tuple(name, fc.oneof(field, file)), {
        selector: ([key]) => key,
        minLength: 1,
      });
      await fc.assert(
        fc.asyncProperty(entries, async (pairs) => {
          const form = new FormData();
          for (const [key, value] of pairs) form.append(key, value);
          const encoded = new Response(form);
          const answer = await post(
            encoded.headers.get("content-type")!,
            Buffer.from(await encoded.arrayBuffer()),
            {},
            "/form",
          );
          expect(answer.json).to.deep.equal(await describeValue(pairs));
        }),
        { seed: 4, numRuns: 100 },
      );
    });

    it("lists repeated names, honours a part's charset, and strips folders from a file's name", async () => {
      const { post } = await echo();
      const body =
        part('name="a"', "1") +
        part("name=a", "") +
        part('name="t"\r\nContent-Type: text/plain; charset=latin1', "\xe9") +
        part('name="f"; filename="../../etc/x.txt"') +
        "--b--";
      expect(
        (await post('Multipart/Form-Data; Boundary="b"', Buffer.from(body, "latin1"), {}, "/form"))
          .json,
      ).to.deep.equal([
        ["a", ["1", ""]],
        ["t", "é"],
        ["f", { file: "x.txt", type: "application/octet-stream", hex: "78" }],
      ]);
    });

    it("takes a boundary that should have been quoted", async () => {
      const { post } = await echo();
      const body = `${part('name="a"', "1")}--b--`.replaceAll("--b", "--=_Part/1");
      const answer = await post("multipart/form-data; boundary==_Part/1", body, {}, "/form");
      expect(answer.json).to.deep.equal([["a", "1"]]);
    });

    it("is refused when it is malformed or has too many parts", async () => {
      const { post } = await echo((http) => http.withLimits({ parts: 2 }));
      const one = part('name="a"');
      expect((await post(TYPE, `${one}${one}--b--\r\n`)).status).to.equal(200);
      expectProblem(await post(TYPE, `${one}${one}${one}--b--\r\n`), 413, "too_large", /2 parts/);
      expectProblem(
        await post("multipart/form-data", `${one}--b--`),
        400,
        "invalid_event",
        /no boundary/,
      );
      expectProblem(
        await post(TYPE, `${part('filename="a"')}--b--`),
        400,
        "invalid_event",
        /without a name/,
      );
      expectProblem(
        await post(TYPE, Buffer.from(`${part('name="a"', "\xe9")}--b--`, "latin1")),
        400,
        "invalid_event",
        /"a" .* UTF-8/,
      );
      for (const body of [
        "noise",
        `${one}--b\r\nContent-Disposition: form-data; name="cut"\r\n--b--`,
        `--b\r\n\r\nx\r\n--b--`,
      ]) {
        expectProblem(await post(TYPE, body), 400, "invalid_event", /multipart/);
      }
    });

    it("is refused wherever it is cut short", async () => {
      const { post } = await echo();
      const one = part('name="a"');
      const whole = `${one}${one}--b--`;
      for (let length = 1; length < whole.length; length++)
        expectProblem(await post(TYPE, whole.slice(0, length)), 400, "invalid_event");
    });
  });

  describe("Content-Encoding", () => {
    const codings: [string, (text: string) => Uint8Array][] = [
      ["gzip", gzipSync],
      ["X-GZIP", gzipSync],
      ["deflate", deflateSync],
      ["Deflate", deflateRawSync],
      ["br", brotliCompressSync],
      ["gzip, br", (text) => brotliCompressSync(gzipSync(text))],
    ];
    for (const [coding, compress] of codings) {
      it(`${coding} is inflated, up to the limit`, async () => {
        const { post } = await echo((http) => http.withBodyLimit(1000));
        const headers = { "content-encoding": coding };
        expect((await post(JSON_TYPE, compress(padded(1000)), headers)).json.data).to.deep.equal(
          SAMPLE,
        );
        expectProblem(
          await post(JSON_TYPE, compress(padded(1001)), headers),
          413,
          "too_large",
          /1000 bytes once inflated/,
        );
        expectProblem(
          await post(JSON_TYPE, compress(TEXT).subarray(0, 12), headers),
          400,
          "invalid_event",
          /Content-Encoding/,
        );
      });
    }

    it("is not inflated any further once it has passed the limit", async () => {
      const { post } = await echo();
      // Inflating to the end would find the broken checksum, and give a 400.
      const bomb = gzipSync(Buffer.alloc(8_000_000));
      bomb.fill(0, bomb.length - 8);
      expectProblem(await post(JSON_TYPE, bomb, { "content-encoding": "gzip" }), 413, "too_large");
    });

    it("that is unknown gets a 415 that names it", async () => {
      const { post } = await echo();
      expectProblem(
        await post(JSON_TYPE, TEXT, { "content-encoding": "lzw" }),
        415,
        "unsupported_format",
        /lzw/,
      );
      expect(
        (await post(JSON_TYPE, TEXT, { "content-encoding": "identity" })).json.data,
      ).to.deep.equal(SAMPLE);
    });
  });

  describe("on the wire", () => {
    it("arrives whole from many chunks, up to exactly the limit", async () => {
      const { post } = await echo();
      const body = randomBytes(1024 * 1024);
      for (const headers of [{}, { "transfer-encoding": "chunked" }]) {
        expect((await post("a/b", body, headers, "/raw")).bytes.equals(body)).to.be.true;
        expectProblem(
          await post("a/b", Buffer.concat([body, Buffer.of(0)]), headers),
          413,
          "too_large",
          /1048576 bytes/,
        );
      }
    });

    it("is refused by its declared length before it is sent", async () => {
      const { server } = await echo();
      const reply = await server
        .raw(head("POST /", "Content-Length: 9000000", "Expect: 100-continue"))
        .receives("}");
      expect(reply).to.match(/^HTTP\/1.1 413 [^]*connection: close/);
    });

    it("lets a client that reads only after sending everything see its 413", async () => {
      const { server } = await echo();
      const client = server.raw(head("POST /", "Content-Length: 9000000"));
      client.socket.pause().write(Buffer.alloc(9_000_000), () => client.socket.resume());
      expect(await client.closed).to.match(/^HTTP\/1.1 413 /);
      expect(client.error).to.be.undefined;
    });

    it("is invited with 100 Continue, and leaves the connection fit for more", async () => {
      const { server } = await echo();
      const client = server.raw(head("POST /raw", "Content-Length: 5", "Expect: 100-continue"));
      await client.receives("100 Continue");
      await client.write("first").receives("first");
      await client
        .write(
          `${head("POST /raw", "Transfer-Encoding: chunked")}3\r\nsec\r\n3\r\nond\r\n0\r\n\r\n`,
        )
        .receives("second");
    });
  });

  describe("streamed", () => {
    const streamed = (http: HttpModuleBuilder) =>
      http.withBodyLimit(10).withStreamedBodies(HttpPut("/up"));
    const digest = (bytes: Uint8Array) => createHash("sha1").update(bytes).digest("hex");

    it("pass the body limit, only for the requests that were named", async () => {
      const hash = async ({ event }) => digest(await buffer(event.data));
      const server = await serve((app) => app.addRoute(HttpPut("/:any"), hash), streamed);
      const body = randomBytes(3_000_000);
      expect((await server.send("/up", { method: "PUT", body })).text).to.equal(digest(body));
      expect((await server.send("/up", { method: "PUT" })).text).to.equal(digest(Buffer.of()));
      expectProblem(await server.send("/other", { method: "PUT", body }), 413, "too_large");
    });

    it("keep to a limit of their own", async () => {
      const server = await serve(
        (app) => app.addRoute(HttpPost("/up"), ({ event }) => buffer(event.data as Readable)),
        (http) => http.withStreamedBodies({ routeData: { path: "/up" } }, { limit: 5 }),
      );
      expect((await server.send("/up", { body: "12345" })).text).to.equal("12345");
      for (const headers of [{}, { "transfer-encoding": "chunked" }]) {
        expectProblem(
          await server.send("/up", { headers, body: "123456" }),
          413,
          "too_large",
          /5 bytes/,
        );
      }
    });

    it("can be echoed while they arrive, on a connection that stays open", async () => {
      const server = await serve(
        (app) => app.addRoute(HttpPut("/up"), ({ event }) => event.data),
        streamed,
      );
      const client = server.raw(`${head("PUT /up", "Content-Length: 6")}one`);
      await client.receives("one");
      await client.write("two").receives("two\r\n0\r\n");
      await client.write(`${head("PUT /up", "Content-Length: 5")}three`).receives("three");
    });

    it("are not invited before a guard has let the request through", async () => {
      const server = await serve(
        (app) => app.addRoute(HttpPut("/up"), () => Promise.reject(new ForbiddenError())),
        streamed,
      );
      const reply = await server
        .raw(head("PUT /up", "Content-Length: 1000000", "Expect: 100-continue"))
        .receives("}");
      expect(reply).to.match(/^HTTP\/1.1 403 [^]*connection: close/);
    });

    it("leave the connection open for the error of a handler that fails midway", async () => {
      const full = new Writable({
        write: (_chunk, _encoding, done) => done(new Error("Disk full")),
      });
      const server = await serve(
        (app) =>
          app.addRoute(HttpPut("/up"), ({ event }) => pipeline(event.data as Readable, full)),
        streamed,
      );
      expectProblem(
        await server.send("/up", { method: "PUT", body: Buffer.alloc(3_000_000) }),
        500,
        "internal",
      );
    });

    it("fail, rather than end, when the client leaves midway", async () => {
      const started = deferred<{ reading: Promise<unknown> }>();
      const server = await serve(
        (app) =>
          app.addRoute(HttpPut("/up"), ({ event }) => {
            const reading = buffer(event.data as Readable);
            started.resolve({ reading });
            return reading;
          }),
        streamed,
      );
      const client = server.raw(`${head("PUT /up", "Content-Length: 100")}some`);
      const { reading } = await started.promise;
      client.socket.resetAndDestroy();
      expect((await failureOf(reading)).code).to.equal("cancelled");
      expect(server.errors).to.be.empty;
    });

    it("fail, rather than seem empty, when they are read after the reply", async () => {
      let upload!: Readable;
      const server = await serve(
        (app) =>
          app.addRoute(
            HttpPut("/up"),
            ({ event }) =>
              new Promise((resolve) => ((upload = event.data as Readable), setImmediate(resolve))),
          ),
        streamed,
      );
      await server.raw(`${head("PUT /up", "Content-Length: 4")}some`).receives("204");
      expect((await failureOf(buffer(upload))).message).to.include("The reply was sent before");
    });

    it("do not end the process when they fail under a bare pipe", async () => {
      let upload: Readable | undefined;
      const server = await serve(
        (app) =>
          app.addRoute(HttpPut("/up"), ({ event }) =>
            (upload = event.data as Readable).pipe(new PassThrough()),
          ),
        streamed,
      );
      const client = server.raw(`${head("PUT /up", "Content-Length: 100")}some`);
      await client.receives("some");
      client.socket.destroy();
      await until(() => upload!.closed);
      expect(upload!.errored).to.be.an("error");
    });

    it("get a 408 when the client stalls", async () => {
      const server = await serve(
        (app) => app.addRoute(HttpPut("/up"), ({ event }) => buffer(event.data as Readable)),
        (http) => streamed(http).withTimeouts({ body: 100 }),
      );
      expect(
        await server.raw(`${head("PUT /up", "Content-Length: 100")}some`).receives("}"),
      ).to.match(/^HTTP\/1.1 408 /);
    });

    it("cut off a reply that has begun when the client stalls", async () => {
      const server = await serve(
        (app) => app.addRoute(HttpPut("/up"), ({ event }) => event.data),
        (http) => streamed(http).withTimeouts({ body: 300 }),
      );
      expect(await server.raw(`${head("PUT /up", "Content-Length: 100")}some`).closed).to.match(
        /some\r\n$/,
      );
    });
  });
});

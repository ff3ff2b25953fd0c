import { once } from "node:events";
import { createServer } from "node:net";
import { inspect } from "node:util";
import { expect } from "chai";
import { AmqpModule } from "flexible-amqp";
import { ConfigurationError, UnavailableError } from "flexible-core";
import { selfSigned } from "../../test/certificate";
import { AMQP_URL, rejectionOf, until, useBroker } from "./broker";

const PASSWORD = "s3cret-word";
const everythingIn = (value) => inspect(value, { depth: null, showHidden: true });
const at = (port) =>
  AmqpModule.builder().withUrl(`amqp://app:${PASSWORD}@127.0.0.1:${port}/shop`).build();

describe("AmqpModule", () => {
  it("refuses each bad option when it is given", () => {
    const queue = (options) => (builder) => builder.withQueue("q", options);
    const cases = [
      [(b) => b.withUrl(undefined), /URL .* is undefined/],
      [(b) => b.withUrl("http://127.0.0.1"), /neither amqp/],
      [(b) => b.withTls({}).build(), /not encrypted/],
      [(b) => b.withExchange(""), /name of the exchange/],
      [(b) => b.withPublishTimeout(0), /publish timeout/],
      [(b) => b.withSizeLimit("1mb"), /size limit/],
      [(b) => b.withQueue("q").withQueue("q"), /added twice/],
      ...["", 5, "q".repeat(201), "a\nb", "amq.q", "q.dead", "q.retry.5"].map((name) => [
        (b) => b.withQueue(name),
        /name of a queue/,
      ]),
      [queue({ binding: ["a"] }), /"binding".*\n.*bindings, prefetch/],
      [queue({ bindings: ["order*"] }), /whole dotted word/],
      [queue({ bindings: [""] }), /A binding/],
      [queue({ prefetch: 0 }), /prefetch/],
      [queue({ retry: 3 }), /retry of the queue/],
      [queue({ retry: { attempts: 0 } }), /attempts/],
      [queue({ retry: { delay: -1 } }), /retry delay/],
      [queue({ perInstance: "yes" }), /perInstance/],
    ];
    for (const [give, message] of cases) {
      expect(() => give(AmqpModule.builder()), String(give)).to.throw(ConfigurationError, message);
    }
  });

  it("shows no part of a password in a URL that it cannot read", () => {
    for (const url of [
      "amqp://u:4711/word@h",
      "amqp://u:4711#word@h",
      "amqp://u:word@",
      "u:word@h",
    ]) {
      expect(() => AmqpModule.builder().withUrl(url))
        .to.throw(ConfigurationError)
        .with.property("message")
        .that.does.not.match(/4711|\bword/);
    }
  });

  it("fails a run where no broker listens, and names the place but not the password", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const { port } = server.address();
    await once(server.close(), "close");

    const source = at(port);
    const error = await rejectionOf(source.run());
    expect(error).to.be.instanceOf(UnavailableError);
    expect(error.message).to.include(`amqp://127.0.0.1:${port}/shop`).and.include("ECONNREFUSED");
    expect(everythingIn([error, source])).not.to.include(PASSWORD);
  });

  describe("with a server that never answers", () => {
    let server;
    before(() =>
      once(
        (server = createServer((socket) => socket.resume()).listen(0, "127.0.0.1")),
        "listening",
      ),
    );
    // This waits for every socket, so it also shows that the source has closed its own.
    after(() => once(server.close(), "close"));

    it("gives up on its own", async () => {
      expect((await rejectionOf(at(server.address().port).run())).message).to.include("ETIMEDOUT");
    });

    it("can be stopped while it connects", async () => {
      const source = at(server.address().port);
      const running = rejectionOf(source.run());
      await once(server, "connection");
      await source.stop();
      expect((await running).message).to.include("stopped while it started");
    });
  });

  it("does not consume for no app", async () => {
    const error = await rejectionOf(AmqpModule.builder().withQueue("q").build().run());
    expect(error.problems[0].code).to.equal("source_not_connected");
  });
});

describe("Starting on RabbitMQ", () => {
  const broker = useBroker();
  const refusalOf = async (options) => {
    const error = await rejectionOf(broker.runWorker(undefined, options));
    expect(error).to.be.instanceOf(ConfigurationError);
    expect(error.problems[0].code).to.equal("broker_refused");
    return error;
  };

  it("says when the login or the virtual host is refused", async () => {
    const login = Object.assign(new URL(AMQP_URL), { username: broker.name, password: PASSWORD });
    const vhost = Object.assign(new URL(AMQP_URL), { pathname: broker.name });
    const [first, second] = await Promise.all(
      [login, vhost].map(({ href }) => refusalOf({ url: href })),
    );
    expect(first.message).to.include("Check the user and the password");
    expect(everythingIn(first)).not.to.include(PASSWORD);
    expect(second.message).to.include(`/${broker.name}`).and.include("virtual host exists");
  });

  it("logs in with the user and the password as they were before percent-encoding", async () => {
    const proxy = await broker.proxy();
    const sent = [];
    proxy.server.on("connection", (socket) => socket.on("data", (chunk) => sent.push(chunk)));
    const [user, password] = [`${broker.name}-é`, "pä€:/@%41 +"];
    const login = `${encodeURIComponent(user)}:${encodeURIComponent(password)}`;
    await refusalOf({ url: `amqp://${login}@${new URL(proxy.url).host}` });
    expect(String(Buffer.concat(sent))).to.include(`\0${user}\0${password}`);
  });

  it("names a queue that exists with other arguments, and leaves no connection", async () => {
    const proxy = await broker.proxy();
    await broker.channel.assertQueue(broker.name);
    const { message } = await refusalOf({ url: proxy.url });
    expect(message).to.include(`for queue '${broker.name}'`).and.include("Choose another name");
    await until(() => proxy.pairs.size === 0);
  });

  it("names an exchange of another type", async () => {
    await broker.channel.assertExchange(broker.name, "fanout");
    expect((await refusalOf({})).message).to.include(`'type' for exchange '${broker.name}'`);
  });

  it("starts on its own queues after a change of prefetch or retries", async () => {
    await (
      await broker.runWorker(undefined, { queue: { retry: { attempts: 2, delay: 10 } } })
    ).app.stop();
    const changed = { prefetch: 1, retry: { attempts: 3, delay: 5 } };
    const { source } = await broker.runWorker(() => "here", { queue: changed });
    expect(await source.request("a")).to.equal("here");
  });

  it("connects over TLS, only to a broker that it trusts", async () => {
    const tls = selfSigned();
    const proxy = await broker.proxy(tls);
    const { url } = proxy;
    expect((await rejectionOf(broker.source({ url, queue: null }).run())).message).to.match(
      /self.signed/,
    );

    const { app, source } = await broker.runWorker(() => "here", {
      url,
      configure: (b) => b.withTls({ ca: tls.cert }),
    });
    expect(await source.request("a")).to.equal("here");
    proxy.mute();
    await app.stop({ timeout: 10 });
    await until(() => proxy.pairs.size === 0);
  });
});

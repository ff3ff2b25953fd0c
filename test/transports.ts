import { EventBus, FlexibleApp, IfEventIs } from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import { HttpGet, HttpModule } from "flexible-http";
import { FetchModule } from "flexible-http/fetch";
import { LambdaModule, SqsMessage } from "flexible-lambda";
import { WsMessage } from "flexible-ws";
import { useBroker } from "../flexible-amqp/test/broker";
import { contextWith, get, sqs } from "../flexible-lambda/test/function";
import { cleanUp, connect, open } from "../flexible-ws/test/rig";

/** What the sender has learnt: whether the event succeeded, and all the text that came back. */
const heard = (ok, content = "") => ({
  ok,
  text: typeof content === "string" ? content : JSON.stringify(content),
});

async function fromResponse(response) {
  // A reply that is cut off is a failure too.
  return response.text().then(
    (text) => heard(response.ok, text),
    () => heard(false),
  );
}

const fromCall = (call) =>
  call.then(
    (value) => heard(true, value),
    (error) => heard(false, error.message),
  );

/** Calls from a timer, as a socket's callback would: outside any promise. */
const fromTimer = (call) => new Promise((resolve) => setTimeout(() => resolve(call())));

/**
 * For each transport: its source, the filter of the route under test, and how to send one event.
 */
const TRANSPORTS = {
  HTTP: () => ({
    source: HttpModule.builder().withHost("127.0.0.1").withPort(0).build(),
    filter: HttpGet("/test"),
    send: (source) =>
      fetch(`http://127.0.0.1:${source.port}/test`).then(fromResponse, () => heard(false)),
  }),
  fetch: () => ({
    source: FetchModule.builder().build(),
    filter: HttpGet("/test"),
    send: (source) =>
      source
        .handler(() => {})(new Request("http://host/test"))
        .then(fromResponse),
  }),
  WebSocket: () => {
    let client;
    return {
      source: open().build(),
      filter: WsMessage("test"),
      async send(source) {
        const frame = await (client ??= await connect(source.port)).ask("test");
        return heard(!frame.error, frame);
      },
    };
  },
  "a request on the bus": () => ({
    source: new EventBus(),
    filter: IfEventIs("test"),
    send: (bus) => fromTimer(() => fromCall(bus.request("test"))),
  }),
  "a message on the bus": () => ({
    source: new EventBus(),
    filter: IfEventIs("test"),
    send: (bus) => fromTimer(() => fromCall(bus.publish("test"))),
  }),
  "a request through RabbitMQ": (broker) => ({
    source: broker.source(),
    filter: IfEventIs("test"),
    send: (source) => fromCall(source.request("test")),
  }),
  "a message through RabbitMQ": (broker) => ({
    source: broker.source({ queue: { prefetch: 1 } }),
    filter: IfEventIs("test"),
    async send(source) {
      await source.publish("test");
      // With a prefetch of one, this is answered only when the message is settled.
      await source.request("ping");
      return heard((await broker.empty(`${broker.name}.dead`)) === 0);
    },
  }),
  "a request to Lambda": () => ({
    source: LambdaModule.builder().build(),
    filter: HttpGet("/test"),
    async send(source) {
      const reply = await source.handler(() => {})(get("/test"), contextWith(30_000));
      const body = Buffer.from(reply.body, reply.isBase64Encoded ? "base64" : "utf8");
      return heard(reply.statusCode < 400, body.toString());
    },
  }),
  "an SQS message to Lambda": () => ({
    source: LambdaModule.builder().build(),
    filter: SqsMessage(),
    send: (source) => fromCall(source.handler(() => {})(sqs(["{}"]), contextWith(30_000))),
  }),
};

/**
 * Declares `suite` once for each transport. Its `start(compose)` runs an app, to which
 * `compose(builder, filter)` adds the route under test. With `isMessage`, success means that the
 * event will not come again.
 */
export function onEveryTransport(title, suite) {
  for (const [name, create] of Object.entries(TRANSPORTS)) {
    describe(`${title}: ${name}`, () => {
      const apps = [];
      afterEach(async () => {
        await cleanUp();
        for (const app of apps.splice(0)) await app.stop({ timeout: 1000 });
      });
      const broker = name.includes("RabbitMQ") ? useBroker() : undefined;

      async function start(compose) {
        const { source, filter, send } = create(broker);
        const logger = new MemoryLogger();
        const builder = FlexibleApp.builder().withLogger(logger).addEventSource(source);
        compose(
          builder.addRoute(IfEventIs("ping"), () => {}),
          filter,
        );
        const app = builder.createApp();
        apps.push(app);
        await app.run();
        return { logger, send: () => send(source) };
      }
      suite({ start, isMessage: / message /.test(name) });
    });
  }
}

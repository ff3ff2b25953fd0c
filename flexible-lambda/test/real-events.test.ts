import { expect } from "chai";
import { Everything } from "flexible-core";
import { HttpAny } from "flexible-http";
import { EventBridge, FromLambda, S3Object, SnsMessage, SqsMessage } from "flexible-lambda";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { skipForLackOf } from "../../test/services";
import { deploy, rejectionOf } from "./function";

const FOLDER = join(__dirname, "../../../shared/data/aws-events");
const sample = (name) => JSON.parse(readFileSync(join(FOLDER, `${name}.json`), "utf8"));

describe("AWS's sample events", () => {
  before(function () {
    if (!existsSync(FOLDER)) skipForLackOf(this, `${FOLDER} is absent.`);
  });

  async function run(name, filter = HttpAny("/*rest")) {
    const contexts = [];
    const { invoke } = deploy((app) =>
      app.addRoute(filter, (context) => contexts.push(context) && "Hello"),
    );
    const payload = sample(name);
    const result = await invoke(payload);
    expect(contexts).to.have.length(1);
    expect(FromLambda.extractValue(contexts[0], "event")).to.deep.equal(sample(name));
    const [{ event }] = contexts;
    return { result, event, routeData: event.routeData };
  }

  const HEADERS = { "content-type": "text/plain; charset=utf-8", "content-length": "5" };
  const REPLY = { statusCode: 200, body: "Hello", isBase64Encoded: false };

  it("from a REST API", async () => {
    const { result, event, routeData } = await run("apigw-request");
    expect(routeData).to.include({ method: "POST", path: "/hello/world" });
    expect({ ...routeData.query }).to.deep.equal({ name: "me" });
    expect(routeData.headers).to.include({ headername: "headerValue", accept: "*/*" });
    expect(event).to.deep.include({ data: { a: 1 }, ip: "192.168.196.186" });
    expect(result).to.deep.equal({ ...REPLY, headers: HEADERS });
  });

  for (const [name, method, header2, body] of [
    ["apigw-v2-request-jwt-authorizer", "GET", "value2", '{\r\n\t"a": 1\r\n}'],
    ["lambda-urls-request", "POST", "value1,value2", "Hello from client!"],
  ]) {
    it(`in format 2.0: ${name}`, async () => {
      const { result, event, routeData } = await run(name);
      expect(routeData).to.include({ method, path: "/my/path" });
      expect({ ...routeData.query }).to.deep.equal({
        parameter1: ["value1", "value2"],
        parameter2: "value",
      });
      expect(routeData.headers).to.deep.equal({
        header1: "value1",
        header2,
        cookie: "cookie1; cookie2",
      });
      expect(String(event.rawBody)).to.equal(body);
      expect(result).to.deep.equal({ ...REPLY, headers: HEADERS });
    });
  }

  it("from an ALB", async () => {
    const { result, event, routeData } = await run("alb-lambda-target-request-headers-only");
    expect([routeData.path, routeData.query.key, event.ip]).to.deep.equal([
      "/",
      "hello",
      "25.12.198.67",
    ]);
    expect(result).to.deep.equal({ ...REPLY, statusDescription: "200 OK", headers: HEADERS });
  });

  it("from an ALB with multi-value headers", async () => {
    const { result, routeData } = await run("alb-lambda-target-request-multivalue-headers");
    expect([routeData.query.key, routeData.headers["x-myheader"]]).to.deep.equal(["hello", "123"]);
    expect(result).to.deep.equal({
      ...REPLY,
      statusDescription: "200 OK",
      multiValueHeaders: { "content-type": [HEADERS["content-type"]], "content-length": ["5"] },
    });
  });

  it("from SQS", async () => {
    const { result, event, routeData } = await run("sqs-event", SqsMessage());
    expect(event).to.include({ eventType: "aws.sqs", source: "lambda", data: "Message Body" });
    expect(routeData).to.deep.include({
      queue: "SQSQueue",
      messageId: "MessageID_1",
      attempt: 2,
      headers: { Attribute1: "AttributeValue1", Attribute2: "123", Attribute3: "MTEwMA==" },
    });
    expect(result).to.equal(undefined);
  });

  it("from SNS", async () => {
    const { event, routeData } = await run("sns-event", SnsMessage());
    expect(event).to.include({ eventType: "aws.sns", data: "Hello from SNS!" });
    expect(routeData).to.include({ topic: "EXAMPLE", subject: "TestInvoke" });
    expect(routeData.headers).to.include({ Test: "TestString" });
  });

  it("from S3", async () => {
    const { event, routeData } = await run(
      "s3-event",
      S3Object({ s3: { object: { key: "Happy Face.jpg" } } }),
    );
    expect(event.data.s3.object).to.include({ key: "Happy Face.jpg", size: 1024 });
    expect(routeData).to.deep.equal({
      bucket: "sourcebucket",
      key: "Happy Face.jpg",
      name: "ObjectCreated:Put",
    });
  });

  it("from EventBridge, under a rule's own pattern", async () => {
    const name = "autoscaling-event-launch-successful";
    const { event } = await run(
      name,
      EventBridge({
        source: ["aws.autoscaling"],
        "detail-type": [{ prefix: "EC2 Instance Launch" }],
      }),
    );
    expect(event).to.deep.include({
      eventType: "aws.eventbridge",
      source: "lambda",
      data: sample(name),
    });
  });

  for (const name of [
    "sqs-event",
    "sns-event",
    "s3-event",
    "autoscaling-event-launch-successful",
  ]) {
    it(`fail the invocation if their handler fails, or they have none: ${name}`, async () => {
      const bug = new Error("A bug.");
      const failing = deploy((app) => app.addRoute(Everything(), () => Promise.reject(bug)));
      expect(await rejectionOf(failing.invoke(sample(name)))).to.equal(bug);
      const deaf = deploy((app) => app.addRoute(HttpAny("/"), () => "Hello"));
      expect(await rejectionOf(deaf.invoke(sample(name)))).to.include({ code: "no_route" });
    });
  }
});

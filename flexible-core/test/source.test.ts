import { expect } from "chai";
import {
  ConfigurationError,
  FlexibleError,
  InvalidEventError,
  NotFoundError,
  UnsupportedFormatError,
} from "flexible-core";
import {
  charsetOf,
  checkKeys,
  checkWholeNumber,
  decodeText,
  isClass,
  isExpected,
  isSchema,
  isThenable,
  onAbort,
  REPLY,
  resultToJson,
  settlesWithin,
  unknownKeys,
} from "flexible-core/source";
import { getEventListeners } from "node:events";
import { PassThrough } from "node:stream";
import sinon from "sinon";
import { z } from "zod";
import { neverAnswers } from "./running-app";

describe("flexible-core/source", () => {
  afterEach(() => sinon.restore());

  it("takes a whole number in its range, and names the range otherwise", () => {
    const range = { min: 0, max: 9, unit: "tries" };
    expect([0, 9].map((n) => checkWholeNumber("withTries", n, range))).to.deep.equal([0, 9]);
    for (const bad of [-1, 10, 1.5, NaN, Infinity, "1", 1n, null, undefined]) {
      expect(() => checkWholeNumber("withTries", bad, range)).to.throw(
        ConfigurationError,
        /withTries was given .*\n.*whole number of tries from 0 to 9/,
      );
    }
    expect(() => checkWholeNumber("withSize", 0)).to.throw("Give a whole number, 1 or more.");
  });

  it("names an unknown key without its value", () => {
    const given = { port: 1, pasword: "hunter2" };
    expect(unknownKeys(given, ["port"])).to.deep.equal(["pasword"]);
    expect(() => checkKeys("Udp", given, ["port"]))
      .to.throw(ConfigurationError, 'Udp has the unknown option "pasword"')
      .and.not.match(/hunter2/);
    for (const bad of [null, undefined, [], "port"]) {
      expect(unknownKeys(bad, ["port"])).to.equal(undefined);
      expect(() => checkKeys("Udp", bad, ["port"])).to.throw(ConfigurationError, "Udp was given");
    }
  });

  it("waits up to a time or a signal, and leaves no timer or listener", async () => {
    const clock = sinon.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const stop = new AbortController();
    for (const limit of [100, stop.signal, undefined]) {
      expect(await settlesWithin(Promise.resolve(), limit)).to.equal(true);
      expect(await settlesWithin(Promise.reject(new Error()), limit)).to.equal(true);
    }
    expect([clock.countTimers(), getEventListeners(stop.signal, "abort")]).to.deep.equal([0, []]);

    const waits = [100, stop.signal].map((limit) => settlesWithin(neverAnswers(), limit));
    clock.tick(100);
    stop.abort();
    expect(await Promise.all(waits)).to.deep.equal([false, false]);
    expect(await settlesWithin(neverAnswers(), stop.signal)).to.equal(false);
  });

  it("calls each listener of a signal once, also one that comes late", () => {
    const [stop, listener] = [new AbortController(), sinon.spy()];
    onAbort(stop.signal, listener);
    onAbort(stop.signal, listener)();
    onAbort(undefined, listener);
    stop.abort();
    expect(listener.callCount).to.equal(1);
    onAbort(stop.signal, listener);
    expect(listener.callCount).to.equal(2);
  });

  it("decodes by the byte-order mark, else by the declared charset, else as UTF-8", () => {
    const marked = Buffer.from("\ufeff€5");
    expect(decodeText(marked, { charset: "latin1" })).to.equal("€5");
    expect(decodeText(marked, { kind: "fragment" })).to.equal("\ufeff€5");
    expect(decodeText(Uint8Array.of(0x80, 0x35), { charset: "Latin-1" })).to.equal("€5");
    expect(decodeText(Buffer.from("{}", "utf16le"), { kind: "json" })).to.equal("{}");
    expect([charsetOf(marked, "latin1"), charsetOf(Buffer.from("a"), "latin1")]).to.deep.equal([
      "utf-8",
      "windows-1252",
    ]);
    expect(() => decodeText(Uint8Array.of(0xff), { name: "line" })).to.throw(
      InvalidEventError,
      "The line",
    );
    expect(() => decodeText(Uint8Array.of(1), { charset: "klingon" })).to.throw(
      UnsupportedFormatError,
    );
  });

  it("writes a result as JSON, unless that would show a stream's or a reply's fields", () => {
    class Page {
      data = [1];
      next = null;
      async *[Symbol.asyncIterator]() {}
    }
    class Ids extends Array {
      toJSON() {
        return [7];
      }
    }
    const owner = { page: new Page(), ids: new Ids() };
    owner.ids.push(owner);
    expect(resultToJson(owner)).to.equal('{"page":{"data":[1],"next":null},"ids":[7]}');

    const wrapped = { toJSON: () => ({ data: new PassThrough() }) };
    const wrappedReply = { toJSON: () => ({ data: { [REPLY]: true, _isReply: true } }) };
    for (const bad of [wrapped, wrappedReply, [{ [REPLY]: true, toJSON: () => 1 }], undefined]) {
      expect(() => resultToJson(bad))
        .to.throw(FlexibleError)
        .with.property("code", "invalid_reply");
    }
  });

  it("recognises errors, classes, promises and schemas", () => {
    const errors = [new NotFoundError(), new FlexibleError("internal", "bug"), new Error(), "no"];
    expect(errors.map(isExpected)).to.deep.equal([true, false, false, false]);
    expect([class {}, function () {}, () => {}, {}].map(isClass)).to.deep.equal([
      true,
      false,
      false,
      false,
    ]);
    expect([Promise.resolve(), { then() {} }, { then: 1 }, null].map(isThenable)).to.deep.equal([
      true,
      true,
      false,
      false,
    ]);
    expect([z.string(), { "~standard": {} }, null].map(isSchema)).to.deep.equal([
      true,
      false,
      false,
    ]);
  });
});

import { inspect } from "node:util";
import { expect } from "chai";
import fc from "fast-check";
import { ConfigurationError, InvalidEventError, parseJson, TooLargeError } from "flexible-core";

const nested = (levels) => "[".repeat(levels) + "]".repeat(levels);

describe("parseJson", () => {
  it("gives what JSON.parse does, also for text that only looks dangerous", () => {
    const wide = JSON.stringify(Array.from({ length: 500 }, () => ({ a: "[{" })));
    for (const text of ["0", '"__proto__"', '{"constructor":1,"prototype":{}}', nested(128), wide])
      expect(parseJson(text)).to.deep.equal(JSON.parse(text));
  });

  for (const [text, Class, message] of [
    ["", InvalidEventError, "The frame is not valid JSON"],
    ['{"a":', InvalidEventError, "The frame is not valid JSON"],
    ['[{"__proto__":1}]', InvalidEventError, 'The frame has the key "__proto__"'],
    ['{"\\u005f_pr\\u006Fto__":1}', InvalidEventError, 'The frame has the key "__proto__"'],
    ['{"constructor":{"prototype":1}}', InvalidEventError, '"constructor.prototype"'],
    [nested(4), TooLargeError, "The frame is nested deeper than the limit of 3 levels"],
  ] as const) {
    it(`refuses ${text || "empty text"}, under the name that it is given`, () => {
      expect(() => parseJson(text, { name: "frame", maxDepth: 3 })).to.throw(Class, message);
    });
  }

  it("tells where text is malformed, but quotes none of it, since it may hold a secret", () => {
    expect(() => parseJson('{"a":1')).to.throw(InvalidEventError, "position 6");
    for (const text of [
      '{"password":hunter2}',
      "hunter2",
      `{"password":'hunter2 at position 1'}`,
    ]) {
      expect(() => parseJson(text))
        .to.throw(InvalidEventError)
        .that.satisfies((error) => !inspect(error).includes("hunter2"));
    }
  });

  /** The position in the error for a text, or `undefined` if the text is JSON. */
  function positionIn(text: string): number | undefined {
    try {
      parseJson(text);
      return undefined;
    } catch (error) {
      return Number(/^The payload is not valid JSON at position (\d+)\.$/.exec(error.message)![1]);
    }
  }

  it("gives the position of every kind of mistake", () => {
    // The bar marks the position.
    for (const marked of [
      "|",
      '{"a":|NaN}',
      "[-|Infinity]",
      "[1, |/* two */ 2]",
      '{|// note\n"a":1}',
      "{|'a':1}",
      '{"a":1,|}',
      "[1,|]",
      '{"a" |1}',
      '{"a":[{}|}',
      '{"a":|True}',
      "nul|",
      "0|1",
      "1.|e5",
      "1e+|",
      '"a|\nb"',
      '"\\|x"',
      '"\\u12|G4"',
      '["é😀|',
      "{} |{}",
      "[|\u00a01]",
      `${"[".repeat(200_000)}|x`,
    ]) {
      const text = marked.replace("|", "");
      expect(positionIn(text), marked.slice(0, 20)).to.equal(marked.indexOf("|"));
    }
  });

  it("gives the place where any JSON was cut, or where a stray character was put in", () => {
    const texts = fc
      .tuple(fc.jsonValue({ stringUnit: "binary" }), fc.constantFrom("", "\t"))
      .map(([value, indent]) => JSON.stringify([value], null, indent));
    fc.assert(
      fc.property(texts, fc.nat(), (text, seed) => {
        const at = seed % text.length;
        expect(positionIn(text.slice(0, at))).to.equal(at);
        expect(positionIn(`${text.slice(0, at)}\0${text.slice(at)}`)).to.equal(at);
      }),
      { seed: 13, numRuns: 1000 },
    );
  });

  it("allows 128 levels unless told otherwise, and refuses a limit that is no number", () => {
    for (const levels of [129, 100_000])
      expect(() => parseJson(nested(levels))).to.throw(TooLargeError, /payload .* 128/);
    expect(() => parseJson("1", { maxDepth: NaN })).to.throw(ConfigurationError, /maxDepth/);
  });
});

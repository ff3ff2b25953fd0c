import { expect } from "chai";
import { FlexibleContainer, Inject } from "flexible-core";
import { problemsOf } from "./problems";

class Base {
  constructor(@Inject("name") readonly name: string) {}
}

/** The class exactly as written, with no compiler between. */
const classOf = (source: string) => new Function("Base", `return ${source}`)(Base);
const resolve = (source: string) =>
  new FlexibleContainer().registerValue("name", "Ada").resolve<Base>(classOf(source));

const DECOYS = {
  "a line comment": "// was: constructor(a = 3, b) { super(); }\n",
  "a block comment": "/* constructor(a = 3, b) { super(); } it's gone */",
  "a string": `text = " constructor(a = 3, b) { super(); \\" }";`,
  "a template": "text = `${{ a: `}` }.a} constructor(a = 3, b) { super(); }`;",
  "a regular expression": "test = /[/'{] constructor(a = 3, b) super()/;",
  "a division and a comment": "half(n) { return n++ / 2; } // } / constructor(a = 3, b) super()\n",
  "a nested class": "Inner = class extends Map { constructor(a = 3, b) { super(); } };",
  "an object's method": "make() { return { constructor(a = 3, b) {} }; }",
  "a static method": "static constructor(a = 3, b) {}",
};

describe("container: reading a constructor's source", () => {
  for (const [name, decoy] of Object.entries(DECOYS)) {
    it(`is not fooled by ${name}`, () => {
      expect(resolve(`class Plain { ${decoy} }`)).to.be.an("object");
      expect(resolve(`class Sub extends Base { ${decoy} }`).name).to.equal("Ada");
      const forwarding = `class Sub extends Base { ${decoy} constructor(...all) { super(...all); } }`;
      expect(resolve(forwarding).name).to.equal("Ada");
      const [problem] = problemsOf(() => resolve(`class Own { ${decoy} constructor(clock) {} }`));
      expect(problem.message).to.include("parameter 1 (clock) of Own");
    });
  }

  it("does not take other code's arguments for the constructor's", () => {
    const source = `class Sub extends Base {
      constructor(/* none */) { super("own"); /* super(...arguments) */ }
      log() { console.log(...arguments); }
    }`;
    expect(new FlexibleContainer().resolve<Base>(classOf(source)).name).to.equal("own");
  });
});

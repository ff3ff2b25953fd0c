import { expect } from "chai";
import {
  FlexibleContainer,
  Inject,
  Injectable,
  lazy,
  optional,
  token,
  type Lazy,
} from "flexible-core";
import { EventEmitter } from "node:events";
import { inject } from "tsyringe";
import { openEvent } from "./open-event";
import { problemsOf, summaryOf } from "./problems";

const NAME = token<string>("Name");
const named = () => new FlexibleContainer().registerValue(NAME, "name");
/** Any decorator makes the compiler record parameter types. */
const Marked = () => () => {};

class Clock {}

describe("container: reading classes", () => {
  it("builds a class with type metadata and @inject, but no @injectable", () => {
    @Marked()
    class Orders {
      constructor(
        readonly clock: Clock,
        @inject(NAME) readonly name: string,
      ) {}
    }
    const orders = named().resolve(Orders);
    expect(orders.clock).to.be.instanceOf(Clock);
    expect(orders.name).to.equal("name");
  });

  it("fills a base's properties in a subclass with its own constructor", () => {
    abstract class Base {
      @Inject(NAME) name: string;
      @Inject() clock: Clock;
      @Inject(NAME) replaced: unknown;
    }
    @Injectable()
    class Sub extends Base {
      @Inject(Clock) replaced: unknown;
      constructor(readonly own: Clock) {
        super();
      }
    }
    const sub = named().resolve(Sub);
    expect(sub.name).to.equal("name");
    for (const value of [sub.clock, sub.own, sub.replaced]) expect(value).to.be.instanceOf(Clock);
  });

  @Injectable()
  class Base {
    constructor(@Inject(NAME) readonly name: string) {}
  }

  it("gives a base's parameters to a subclass that leaves the constructor to it", () => {
    class Bare extends Base {}
    class WithField extends Base {
      count = 0;
    }
    class Forwarding extends WithField {
      constructor(...args: [string]) {
        super(...args);
      }
    }
    for (const Class of [Bare, WithField, Forwarding]) {
      expect(named().resolve(Class).name, Class.name).to.equal("name");
    }
  });

  it("does not give a base's parameters to a subclass with a constructor of its own", () => {
    class Fixed extends Base {
      constructor() {
        super("fixed");
      }
    }
    class Other extends Base {
      constructor(count: number) {
        super(String(count));
      }
    }
    expect(new FlexibleContainer().resolve(Fixed).name).to.equal("fixed");
    expect(problemsOf(() => named().resolve(Other))[0].message).to.equal(
      "Other: parameter 1 (count) of Other has no type metadata.",
    );
  });

  it("does not take the constructor of a nested class for a subclass's own", () => {
    class Base {
      constructor(@Inject("name") readonly name: string) {}
    }
    class Derived extends Base {
      cursor() {
        return new (class {
          readonly at: number;
          constructor() {
            this.at = 0;
          }
        })();
      }
    }
    const container = new FlexibleContainer().registerValue("name", "Ada");
    expect(container.resolve(Derived).name).to.equal("Ada");
  });

  it("builds a subclass of EventEmitter or Map without arguments", () => {
    for (const Class of [class extends EventEmitter {}, class extends Map {}]) {
      expect(named().resolve(Class)).to.be.instanceOf(Class);
    }
  });

  it("refuses a parameter whose type is an interface, a primitive or a list", () => {
    @Injectable()
    class Vague {
      @Inject() field: { size: number };
      constructor(_shape: { size: number }, _name: string, _clocks: Clock[]) {}
    }
    expect(problemsOf(() => named().resolve(Vague)).map(({ message }) => message)).to.eql(
      [
        "parameter 1 (_shape) of Vague has the type Object",
        "parameter 2 (_name) of Vague has the type String",
        "parameter 3 (_clocks) of Vague has the type Array",
        "property field of Vague has the type Object",
      ].map((start) => `Vague: ${start} at run time, which names no service.`),
    );
  });

  it("leaves such a parameter to its default value", () => {
    @Injectable()
    class Retrier {
      constructor(
        readonly clock: Clock,
        readonly attempts: number = 3,
      ) {}
    }
    expect(named().resolve(Retrier).attempts).to.equal(3);
  });

  it("does not pass over an untyped parameter that follows a default", () => {
    class Late {
      constructor(_attempts = 3, _clock: Clock) {}
    }
    expect(problemsOf(() => named().resolve(Late)).map(({ message }) => message)).to.eql([
      "Late: parameter 2 of Late has no type metadata.",
    ]);
  });

  it("refuses a function in place of a token, and points to lazy", () => {
    const loop = lazy(() => loop);
    const container = named().registerFactory("a", Date.now, { inject: [() => Clock, loop] });
    const problems = problemsOf(() => container.validate());
    expect(problems.map(({ code }) => code)).to.eql(["undefined_token", "undefined_token"]);
    expect(problems[0].message).to.include("is () => Clock");
    expect(problems[0].remedy).to.include("inside lazy()");
  });

  it("binds an abstract class, and gives undefined for what is optional and unbound", () => {
    abstract class Cache {}
    class MemoryCache extends Cache {}
    @Injectable()
    class Pages {
      constructor(
        @Inject(optional(Cache)) readonly cache: Cache | undefined,
        @Inject(optional(NAME)) readonly name: string | undefined,
      ) {}
    }
    expect({ ...new FlexibleContainer().resolve(Pages) }).to.eql({
      cache: undefined,
      name: undefined,
    });
    const pages = named().registerClass(Cache, MemoryCache).resolve(Pages);
    expect(pages.cache).to.be.instanceOf(MemoryCache);
    expect(pages.name).to.equal("name");
  });

  it("lets an inject list replace the decorators", () => {
    const container = named().registerValue("other", "other");
    expect(container.registerClass(Base, { inject: ["other"] }).resolve(Base).name).to.equal(
      "other",
    );
  });
});

describe("container: lazy", () => {
  class Counter {
    static built = 0;
    #count = 0;
    label = "counter";
    constructor() {
      Counter.built++;
    }
    get count() {
      return this.#count;
    }
    add() {
      return ++this.#count;
    }
  }
  @Injectable()
  class User {
    constructor(@Inject(lazy(() => Counter)) readonly counter: Lazy<Counter>) {}
  }

  it("builds on first use, and acts as the instance does, private fields included", () => {
    const container = named().registerClass(Counter);
    const before = Counter.built;
    const { counter } = container.resolve(User);
    expect(Counter.built).to.equal(before);

    expect([counter.add(), counter.count]).to.eql([1, 1]);
    counter.label = "renamed";
    expect(container.resolve(Counter)).to.include({ label: "renamed", count: 1 });
    expect(counter instanceof Counter && "add" in counter).to.equal(true);
    expect(counter.add).to.equal(counter.add);
    expect(JSON.stringify(counter)).to.equal('{"label":"renamed"}');
  });

  it("stays with the event that it was made for", async () => {
    const container = named().registerClass(Counter, { lifetime: "event" });
    const [first, second] = [await openEvent(container), await openEvent(container)];
    const [early] = [first.get(User), second.get(User)];
    early.counter.add();
    expect([first.get(Counter).count, second.get(Counter).count]).to.eql([1, 0]);
  });

  for (const lifetime of ["singleton", "event", "transient"]) {
    it(`reports a ${lifetime} cycle that is followed during construction`, async () => {
      const container = named()
        .registerFactory("a", (b) => ({ size: b.size }), { inject: [lazy(() => "b")], lifetime })
        .registerFactory("b", (a) => ({ size: a.size }), { inject: ["a"], lifetime });
      container.validate();
      const event = await openEvent(container);
      expect(summaryOf(() => event.get("a"))[0]).to.match(/^dependency_cycle/);
    });
  }

  it("refuses a class in place of the function", () => {
    expect(problemsOf(() => lazy(Counter))[0].remedy).to.equal("Write lazy(() => Other).");
  });
});

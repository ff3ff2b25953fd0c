import { expect } from "chai";
import { EventData, IfEventIs, Inject, Injectable } from "flexible-core";
import { BeforeExecution, Controller, Guard, Module, Param, Route } from "flexible-decorators";
import { singleton } from "tsyringe";
import { build, failureOf, modules, start } from "./apps";

type Class = new (...args: never[]) => object;

const REPLACERS: Record<string, (Original: Class) => Class> = {
  "a Proxy": (Original) => new Proxy(Original, {}),
  "a Proxy of a Proxy": (Original) => new Proxy(new Proxy(Original, {}), {}),
  "a subclass": (Original) => class extends Original {},
  "a subclass of the same name": (Original) =>
    Object.defineProperty(class extends Original {}, "name", { value: Original.name }),
  "a function with the same prototype": (Original) =>
    Object.assign(
      function (...args: never[]) {
        return new Original(...args);
      },
      { prototype: Original.prototype },
    ) as never,
};

describe("a class decorator that replaces its class", () => {
  for (const [name, replace] of Object.entries(REPLACERS)) {
    for (const place of ["above", "below"]) {
      it(`with ${name}, ${place} Flexible's, keeps routes, steps, injections and lifetimes`, async () => {
        const [Above, Below] = (
          place === "above" ? [replace, () => {}] : [() => {}, replace]
        ) as ClassDecorator[];

        @Above
        @Injectable({ lifetime: "singleton" })
        @Below
        class Counter {
          count = 0;
        }
        @Above
        @Injectable()
        @Below
        class Store {
          constructor(
            readonly counter: Counter,
            @Inject("unit") readonly unit: string,
          ) {}
        }
        @Above
        @Injectable()
        @Below
        class Policy {
          constructor(readonly store: Store) {}
          allows(@Param(EventData) data: unknown) {
            return data === this.store.unit;
          }
        }
        @Above
        @Controller()
        @Guard(Policy)
        @Below
        class Orders {
          constructor(
            readonly store: Store,
            readonly counter: Counter,
          ) {}
          @BeforeExecution(Orders, "count")
          @Route(IfEventIs, "add")
          add() {
            return `${this.store.counter.count} ${this.store.unit}`;
          }
          count(@Param(EventData) _data: unknown) {
            this.counter.count++;
          }
        }
        @Above
        @Module({ controllers: [Orders], providers: [Store, { token: "unit", useValue: "kg" }] })
        @Below
        class Shop {}

        const { app, send } = await start(modules(Shop));
        expect([await send("add", "kg"), await send("add", "kg")]).to.eql(["1 kg", "2 kg"]);
        expect(await failureOf(send("add", "lb"))).to.include({ code: "forbidden" });
        expect((await app.routes())[0].name).to.equal("Orders.add");
        expect(await app.warnings()).to.eql([]);
      });
    }

    it(`with ${name} keeps tsyringe's singleton`, () => {
      @(replace as ClassDecorator)
      @singleton()
      class Cache {}
      const { container } = build([]).app;
      expect(container.resolve(Cache)).to.equal(container.resolve(Cache));
    });
  }

  it("with an unrelated function is a warning", async () => {
    const Bound = ((Original: Class) => Original.bind(undefined)) as ClassDecorator;
    @Controller()
    @Bound
    class Orders {
      @Route(IfEventIs)
      list() {}
    }
    const warnings = await build([Orders]).app.warnings();
    expect(warnings.map(({ code }) => code)).to.eql(["replaced_controller"]);
  });
});

describe("a handler's source", () => {
  /** Whether the handler, exactly as written, is given the payload. */
  async function getsPayload(method: string): Promise<boolean> {
    const Orders = new Function(`return class Orders { ${method} }`)();
    Route(IfEventIs, "find")(Orders.prototype, "find", { value: Orders.prototype.find });
    Controller()(Orders);
    let isRead = false;
    const { send } = await start([Orders]);
    await send({
      eventType: "find",
      get data() {
        return (isRead = true);
      },
    });
    return isRead;
  }

  for (const [method, expected] of Object.entries({
    "find(/* nothing */) {}": false,
    "find() { /* takes no arguments */ }": false,
    "find() { return 'bad arguments' + `arguments`; }": false,
    "find() { return { arguments: 1 }.arguments; }": false,
    "find() { return class { log() { return arguments; } }; }": false,
    "find() { return function () { return arguments; }; }": false,
    "find /* () */ (order = {}) {}": true,
    "[String('find')](order = {}) {}": true,
    "[(() => 'find')()](...all) {}": true,
    "find() { return `${arguments[0]}`; }": true,
    "find() { return [...arguments]; }": true,
    "find() { (function () {})(); return (() => arguments[0])(); }": true,
  })) {
    it(`${method} ${expected ? "takes" : "does not take"} the payload`, async () => {
      expect(await getsPayload(method)).to.equal(expected);
    });
  }
});

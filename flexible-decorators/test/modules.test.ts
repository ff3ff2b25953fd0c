import { expect } from "chai";
import { FlexibleContainer, IfEventIs, Inject, Injectable, token } from "flexible-core";
import { Controller, Guard, Module, Route } from "flexible-decorators";
import { build, modules, problemsOf, start } from "./apps";

const RATE = token<number>("Rate");

@Injectable()
class Billing {
  charges = 0;
  constructor(@Inject(RATE) readonly rate: number) {}
}

@Controller()
class Orders {
  private calls = 0;
  constructor(private billing: Billing) {}
  @Route(IfEventIs)
  place() {
    return [++this.calls, ++this.billing.charges * this.billing.rate];
  }
}

@Module({ controllers: [Orders], providers: [Billing, { token: RATE, useValue: 10 }] })
class OrdersModule {}

const messagesOf = async (...classes) =>
  (await problemsOf(modules(...classes))).map(({ message }) => message);

describe("a module", () => {
  it("brings controllers, and providers that are singletons", async () => {
    const { send } = await start(modules(OrdersModule));
    expect([await send("place"), await send("place")]).to.deep.equal([
      [1, 10],
      [1, 20],
    ]);
  });

  it("registers once, however often it is imported, even in a circle", async () => {
    class Right {}
    @Module({ imports: [OrdersModule, Right] })
    class Left {}
    Module({ imports: [OrdersModule, Left] })(Right);
    const { app } = await start(modules(Left, Right, OrdersModule));

    expect(await app.routes()).to.have.length(1);
    expect(app.container.getContainer().resolveAll(Billing)).to.have.length(1);
  });

  it("yields to the container, and to the app's other modules", async () => {
    const container = new FlexibleContainer().registerValue(RATE, 1);
    const first = await start(modules(OrdersModule), (builder) => builder.withContainer(container));
    const second = await start(modules(OrdersModule), (builder) =>
      builder.addModule({ register: (each) => each.registerValue(RATE, 2) }),
    );
    expect([await first.send("place"), await second.send("place")]).to.deep.equal([
      [1, 1],
      [1, 2],
    ]);
  });

  it("replaces a provider of a module that it imports, and so settles a conflict", async () => {
    @Module({ providers: [{ token: RATE, useValue: 5 }] })
    class Discounts {}
    @Module({ imports: [OrdersModule, Discounts], providers: [{ token: RATE, useValue: 7 }] })
    class Root {}

    expect(await messagesOf(OrdersModule, Discounts)).to.deep.equal([
      "Discounts: It provides Rate in one way, and OrdersModule in another.",
    ]);
    expect(await (await start(modules(Root))).send("place")).to.deep.equal([1, 7]);
  });

  it("may repeat another's provider, and list a controller among its own", async () => {
    @Module({ providers: [Billing, Orders] })
    class Other {}
    const { send } = await start(modules(OrdersModule, Other));
    expect([await send("place"), await send("place")]).to.deep.equal([
      [1, 10],
      [1, 20],
    ]);
  });

  it("provides by class, value and factory, and awaits async ones when the app starts", async () => {
    const log: string[] = [];
    class Plain {
      constructor(readonly value: unknown) {}
    }
    @Module({
      providers: [
        { token: "none", useValue: undefined },
        { token: "two", useValue: 2 },
        { token: "plain", useClass: Plain, inject: ["two"] },
        {
          token: "fresh",
          useFactory: (two: number) => ({ two }),
          inject: ["two"],
          lifetime: "transient",
        },
        {
          token: "db",
          useFactory: async () => (log.push("open"), "db"),
          dispose: () => log.push("close"),
        },
        {
          token: "cache",
          useAsyncFactory: (db: string) => Promise.resolve(`${db} cache`),
          inject: ["db"],
        },
      ],
    })
    class Services {}
    const { app } = build(modules(Services));
    await app.check();
    expect(log).to.be.empty;

    await app.run();
    const get = (name: string) => app.container.resolve(name);
    expect(["none", "plain", "fresh", "cache"].map(get)).to.deep.equal([
      undefined,
      new Plain(2),
      { two: 2 },
      "db cache",
    ]);
    expect(get("fresh")).not.to.equal(get("fresh"));
    await app.stop();
    expect(log).to.deep.equal(["open", "close"]);
  });

  it("shares its providers between layers when it registers in their root", async () => {
    const root = new FlexibleContainer();
    const framework = modules(OrdersModule);
    framework.register(root);
    const layer = () => start(framework, (builder) => builder.withContainer(root.createChild()));

    expect([
      await (await layer()).send("place"),
      await (await layer()).send("place"),
    ]).to.deep.equal([
      [1, 10],
      [1, 20],
    ]);
  });

  it("has every mistake in it reported at once", async () => {
    @Guard(() => false)
    @Module({
      imports: [undefined, Billing],
      controllers: [undefined, OrdersModule],
      providers: [
        undefined,
        OrdersModule,
        { token: "a" },
        { token: "b", useValue: 1, useClass: Billing },
        { provide: "c", useValue: 1 },
        { token: undefined, useValue: 1 },
        { token: "d", useClass: undefined },
        Billing,
      ],
      exports: [],
    } as never)
    class Broken {}

    expect(await messagesOf(Broken, Orders)).to.deep.equal([
      "Broken: @Guard does nothing on a module.",
      'Broken: @Module has the unknown option "exports".',
      "Broken: Import 1 is undefined.",
      "Broken: Import 2 is class Billing.",
      "withModules: Module 2 is class Orders.",
      "Broken: Its provider 1 is undefined.",
      "Broken: Its provider 2 is class OrdersModule.",
      "Broken: Its provider 3 has nothing to provide.",
      "Broken: Its provider 4 has useClass and useValue.",
      'Broken: Its provider 5 has the unknown option "provide".',
      "Broken: The token of its provider 6 is undefined.",
      "Broken: The class for d is undefined.",
      "Broken: Controller 1 is undefined.",
      "OrdersModule: It is listed as a controller, but has no @Controller.",
      "Billing → Rate: nothing is registered for Rate.",
    ]);
  });
});

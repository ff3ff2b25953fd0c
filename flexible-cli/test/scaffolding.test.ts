import { expect } from "chai";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { check } from "prettier";
import { skipForLackOf } from "../../test/services";
import { run, scratch } from "./command";

const NO_NETWORK = /\bcode (ENOTFOUND|EAI_AGAIN|ECONNREFUSED|ENETUNREACH|ETIMEDOUT|ENOTCACHED)\b/;

describe("flexible new", function () {
  this.timeout(120_000);
  const folder = scratch({ linked: false });

  it("packs the packages that are installed beside it, and needs no registry", async () => {
    expect(await folder.flexible("new", "shop")).to.include({ code: 0, stderr: "" });
    const tarballs = readdirSync(join(folder.path, "shop/vendor"));
    expect(tarballs.map((name) => name.replace(/-\d.*\.tgz$/, ""))).to.have.members([
      "flexible-cli",
      "flexible-core",
      "flexible-decorators",
      "flexible-http",
      "flexible-sql",
    ]);
  });
});

describe("a project from flexible new", function () {
  this.timeout(300_000);
  const folder = scratch({ linked: false });
  const read = (name: string) => readFileSync(join(folder.path, "My Shop", name), "utf8");

  /** Runs npm in the project, as its user would, and resolves to what it prints. */
  async function npm(...args: string[]): Promise<string> {
    const { code, stdout, stderr } = await run(join(folder.path, "My Shop"), "npm", args);
    expect(code, stdout + stderr).to.equal(0);
    return stdout;
  }

  before(async function () {
    expect(await folder.flexible("new", "My Shop")).to.include({ code: 0, stderr: "" });
    const flags = ["--prefer-offline", "--no-audit", "--no-fund", "--fetch-retries=0"];
    const { code, stderr } = await run(join(folder.path, "My Shop"), "npm", ["install", ...flags]);
    // An install that cannot fetch a peer calls that a conflict, so a plain look-up tells the cause.
    const lookUp = ["view", "typescript", "name", "--fetch-retries=0"];
    const lack = code !== 0 && NO_NETWORK.exec((await run(folder.path, "npm", lookUp)).stderr);
    if (lack) skipForLackOf(this, `The npm registry does not answer (${lack[1]}).`);
    expect(code, stderr).to.equal(0);
  });

  it("takes Flexible from its own tarballs, with one copy of it and of tsyringe", () => {
    const { name, packages } = JSON.parse(read("package-lock.json"));
    const copies = Object.keys(packages).filter((path) => /\/(flexible-\w+|tsyringe)$/.test(path));

    expect(name).to.equal("my-shop");
    expect(copies).to.have.members(
      [
        "flexible-cli",
        "flexible-core",
        "flexible-decorators",
        "flexible-http",
        "flexible-sql",
        "tsyringe",
      ].map((each) => `node_modules/${each}`),
    );
    for (const path of copies.filter((each) => each.includes("flexible"))) {
      expect(packages[path].resolved).to.match(/^file:vendor\//);
    }
  });

  it("takes every generator's code, and then builds, checks and passes its tests", async () => {
    const generate = async (kind: string, name: string) =>
      JSON.parse(await npm("run", "--silent", "generate", "--", kind, name, "--json")).next;
    const featureModule = join("src/features/orders/orders.module.ts");

    expect(await generate("module", "orders")).to.deep.equal([
      `Add OrdersModule to the imports in ${join("src/app.module.ts")}.`,
    ]);
    expect(await generate("controller", "orders")).to.deep.equal([
      `Add OrdersController to the controllers in ${featureModule}.`,
    ]);
    expect(await generate("listener", "orders")).to.deep.equal([
      `Add OrdersListener to the controllers in ${featureModule}.`,
    ]);
    expect(await generate("use-case", "place-order")).to.deep.equal([
      `Add PlaceOrder to the providers in ${featureModule}.`,
    ]);
    await generate("controller", "orders/refunds-that-need-the-approval-of-a-manager");

    const imports = (...pairs: string[][]) =>
      pairs.map(([name, path]) => `import { ${name} } from "./${path}";\n`).join("");
    folder.write({
      "My Shop/src/app.module.ts":
        imports(["OrdersModule", "features/orders/orders.module"]) +
        read("src/app.module.ts").replace("[GreetingsModule]", "[GreetingsModule, OrdersModule]"),
      [`My Shop/${featureModule}`]:
        imports(
          ["OrdersController", "orders.controller"],
          ["OrdersListener", "orders.listener"],
          ["PlaceOrder", "use-cases/place-order"],
        ) +
        read(featureModule)
          .replace("[]", "[OrdersController, OrdersListener]")
          .replace("[]", "[PlaceOrder]"),
    });

    expect(await npm("test")).to.match(/ pass 10\n. fail 0\n/);
    const left = [".", "dist"].flatMap((each) => readdirSync(join(folder.path, "My Shop", each)));
    expect(left.filter((name) => /sqlite|memory/.test(name))).to.deep.equal([]);
    expect(read(".gitignore")).to.include("*.sqlite\n");
    expect(await npm("run", "check", "--", "--strict")).to.include("app: 5 routes, no problems");
    await npm("exec", "--no", "--", "prettier", "--check", ".");
  });

  it("is not made in a folder that holds something", async () => {
    const { code, stderr } = await folder.flexible("new", "My Shop");
    expect(code).to.equal(2);
    expect(stderr).to.include("is not an empty folder");
  });
});

describe("flexible generate", function () {
  this.timeout(120_000);
  const folder = scratch({ linked: false });
  const { flexible, json, write } = folder;
  const read = (name: string) => readFileSync(join(folder.path, name), "utf8");

  it("needs a project", async () => {
    expect((await flexible("generate", "module", "orders")).stderr).to.include(
      "There is no package.json",
    );
  });

  describe("in a project of ES modules, without Prettier", () => {
    before(() => write({ "package.json": '{ "type": "module" }' }));

    for (const kind of ["module", "controller", "use-case", "listener"]) {
      it(`writes a ${kind} that passes Prettier, with whole names in its imports`, async () => {
        for (const file of (await json("generate", kind, "users")).files) {
          expect(await check(read(file), { filepath: file, printWidth: 100 }), file).to.be.true;
          expect(read(file)).not.to.match(/from "\.[^"]*(?<!\.js)"/);
        }
      });
    }

    it("takes a name in any spelling, and says what is missing", async () => {
      const { files, next } = await json("generate", "controller", "HTTPLogsController");
      expect(files[0]).to.equal(join("src/features/http-logs/http-logs.controller.ts"));
      expect(read(files[0])).to.include("class HttpLogsController ");
      expect(next[0]).to.include("zod");
      expect(next[1]).to.include("flexible generate module http-logs");
    });

    it("writes nothing if one of its files is there", async () => {
      write({ "src/features/teams/teams.schemas.ts": "mine" });
      const { code, stderr } = await flexible("generate", "controller", "teams");

      expect(code).to.equal(2);
      expect(stderr).to.include("teams.schemas.ts");
      expect(readdirSync(join(folder.path, "src/features/teams"))).to.deep.equal([
        "teams.schemas.ts",
      ]);
      expect(read("src/features/teams/teams.schemas.ts")).to.equal("mine");
    });

    for (const name of ["../outside", "a/b/c", "2fa", 'a"b', "größe", "", "a".repeat(65)]) {
      it(`refuses the name ${JSON.stringify(name.slice(0, 12))}`, async () => {
        expect((await json("generate", "module", name)).error.code).to.equal("invalid_option");
        expect(existsSync(join(folder.path, "src/outside.module.ts"))).to.be.false;
      });
    }
  });
});

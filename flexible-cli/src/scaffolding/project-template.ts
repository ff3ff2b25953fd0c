import type { Files } from "./feature-templates";

/** @param tarballs - The file in `vendor/` of each of Flexible's packages. */
export function projectTemplate(name: string, tarballs: ReadonlyMap<string, string>): Files {
  const vendored = (...names: string[]): Files =>
    Object.fromEntries(names.map((each) => [each, `file:vendor/${tarballs.get(each)}`]));
  const manifest = {
    name,
    version: "0.1.0",
    private: true,
    type: "commonjs",
    engines: { node: ">=20.19" },
    scripts: {
      build: "tsc",
      start: "tsc && node --enable-source-maps dist/main.js",
      test: "tsc && cd dist && node --enable-source-maps --test",
      check: "flexible check src/app.ts",
      routes: "flexible routes src/app.ts",
      generate: "flexible generate",
      format: "prettier --write .",
    },
    dependencies: {
      ...vendored("flexible-core", "flexible-decorators", "flexible-http", "flexible-sql"),
      libsql: "^0.5.29",
      tsyringe: "^4.10.0",
      zod: "^4.2.0",
    },
    devDependencies: {
      "@types/node": "^20.19.0",
      ...vendored("flexible-cli"),
      prettier: "^3.0.0",
      typescript: "~6.0.0",
    },
  };

  return {
    "package.json": `${JSON.stringify(manifest, undefined, 2)}\n`,
    ".gitignore": "node_modules/\ndist/\n*.sqlite\n*.sqlite-*\n",
    ".prettierrc.json": '{ "printWidth": 100 }\n',
    "tsconfig.json": TSCONFIG,
    "README.md": `# ${name}\n\n${README}`,
    "src/app.ts": APP,
    "src/main.ts": MAIN,
    "src/app.test.ts": APP_TEST,
    "src/app.module.ts": APP_MODULE,
    "src/features/greetings/greetings.module.ts": MODULE,
    "src/features/greetings/greetings.controller.ts": CONTROLLER,
    "src/features/greetings/greetings.listener.ts": LISTENER,
    "src/features/greetings/greetings.schemas.ts": SCHEMAS,
    "src/features/greetings/use-cases/greet-person.ts": USE_CASE,
  };
}

const TSCONFIG = `{
  "compilerOptions": {
    "target": "ES2022",
    "module": "node20",
    "types": ["node"],
    "strict": true,
    "experimentalDecorators": true,
    "emitDecoratorMetadata": true,
    "useDefineForClassFields": false,
    "skipLibCheck": true,
    "sourceMap": true,
    "rootDir": "src",
    "outDir": "dist"
  },
  "include": ["src"]
}
`;

const README = `A Flexible app.

\`\`\`sh
npm install
npm test
npm start                              # http://127.0.0.1:3000/greetings/Ada
npm run routes                         # lists the routes
npm run check                          # finds wiring mistakes
npm run generate -- controller orders  # or module, use-case, listener
\`\`\`

\`HOST\` and \`PORT\` say where it listens. Each folder of \`src/features\` is a module, which
\`src/app.module.ts\` imports.

Events wait in \`flexible.sqlite\` until their listeners have succeeded, so they survive a crash. For
PostgreSQL, install \`pg\` and set \`DATABASE_URL\`. For MariaDB or MySQL, install \`mysql2\` instead.

Flexible's packages are in \`vendor/\`: commit them. Packages of the same names on npm are unrelated.
`;

const APP = `import { ConsoleLoggerModule, FlexibleApp, timeout, type FlexibleLogger } from "flexible-core";
import { DecoratorsFrameworkModule } from "flexible-decorators";
import { HttpModule } from "flexible-http";
import { SqlModule } from "flexible-sql";
import { AppModule } from "./app.module";

/** Puts the app together. No port and no database is opened before it runs. */
export function buildApp(host: string, port: number, databaseUrl: string, logger?: FlexibleLogger) {
  const http = HttpModule.builder().withHost(host).withPort(port).build();
  // "#" is every event that the app publishes.
  const sql = SqlModule.builder().withUrl(databaseUrl).withQueue("app", { bindings: "#" }).build();
  const app = FlexibleApp.builder()
    .withLogger(logger ?? new ConsoleLoggerModule())
    .addEventSource(sql)
    .addEventSource(http)
    .addFramework(DecoratorsFrameworkModule.builder().withModules(AppModule).build())
    .use(timeout(30_000))
    .createApp();
  return { app, http };
}

const { HOST = "127.0.0.1", PORT = "3000", DATABASE_URL = "sqlite:flexible.sqlite" } = process.env;

/** What main.ts runs, and what the \`flexible\` command looks at. */
export const { app, http } = buildApp(HOST, Number(PORT), DATABASE_URL);
`;

const MAIN = `import { stopOnSignal } from "flexible-core";
import { app, http } from "./app";

async function main(): Promise<void> {
  await app.run();
  stopOnSignal(() => app.stop());
  console.log(\`Listening on port \${http.port}\`);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
`;

const APP_TEST = `import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { setTimeout } from "node:timers/promises";
import { MemoryLogger } from "flexible-core/testing";
import { buildApp } from "./app";

describe("the app", () => {
  const logger = new MemoryLogger();
  const { app, http } = buildApp("127.0.0.1", 0, "sqlite::memory:", logger);
  const get = (path: string) => fetch(\`http://127.0.0.1:\${http.port}\${path}\`);

  before(() => app.run());
  after(() => app.stop());

  it("greets by name", async () => {
    const reply = await get("/greetings/Ada");
    assert.deepEqual(await reply.json(), { message: "Hello, Ada!" });
  });

  it("tells the listener, through the queue", { timeout: 10_000 }, async ({ signal }) => {
    await get("/greetings/Grace");
    while (!logger.entries.some(({ context }) => context.name === "Grace")) {
      await setTimeout(10, undefined, { signal });
    }
  });

  it("refuses a name that is too long", async () => {
    const reply = await get(\`/greetings/\${"a".repeat(101)}\`);
    assert.equal(reply.status, 400);
  });
});
`;

const APP_MODULE = `import { Module } from "flexible-decorators";
import { GreetingsModule } from "./features/greetings/greetings.module";

@Module({
  imports: [GreetingsModule],
})
export class AppModule {}
`;

const MODULE = `import { Module } from "flexible-decorators";
import { GreetingsController } from "./greetings.controller";
import { GreetingsListener } from "./greetings.listener";
import { GreetPerson } from "./use-cases/greet-person";

@Module({
  controllers: [GreetingsController, GreetingsListener],
  providers: [GreetPerson],
})
export class GreetingsModule {}
`;

const CONTROLLER = `import { Input } from "flexible-core";
import { Controller, Param } from "flexible-decorators";
import { Get } from "flexible-decorators/http";
import { Person, type Greeting } from "./greetings.schemas";
import { GreetPerson } from "./use-cases/greet-person";

@Controller("greetings")
export class GreetingsController {
  constructor(private readonly greetPerson: GreetPerson) {}

  @Get(":name")
  greet(@Param(Input, Person) person: Person): Promise<Greeting> {
    return this.greetPerson.execute(person);
  }
}
`;

const LISTENER = `import { EventData, IfEventIs, type EventContext } from "flexible-core";
import { Controller, Param, Route } from "flexible-decorators";
import { Person } from "./greetings.schemas";

@Controller()
export class GreetingsListener {
  /** If this throws, or the process dies, the event comes again. */
  @Route(IfEventIs, "person.greeted")
  greeted(@Param(EventData, Person) { name }: Person, { logger }: EventContext): void {
    logger.info("Greeted", { name });
  }
}
`;

const SCHEMAS = `import { z } from "zod";

export const Person = z.object({
  name: z.string().trim().min(1).max(100),
});
export type Person = z.output<typeof Person>;

export interface Greeting {
  readonly message: string;
}
`;

const USE_CASE = `import { FLEXIBLE_APP_TYPES, Inject, Injectable, type Publisher } from "flexible-core";
import type { Greeting, Person } from "../greetings.schemas";

@Injectable()
export class GreetPerson {
  constructor(@Inject(FLEXIBLE_APP_TYPES.PUBLISHER) private readonly publisher: Publisher) {}

  async execute({ name }: Person): Promise<Greeting> {
    await this.publisher.publish("person.greeted", { name });
    return { message: \`Hello, \${name}!\` };
  }
}
`;

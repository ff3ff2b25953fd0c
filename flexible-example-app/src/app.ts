import "reflect-metadata";
import { DelegateEventSource, FlexibleApp, FlexibleContainer } from "flexible-core";
import { DecoratorsFrameworkModule } from "flexible-decorators";
import { HttpModule } from "flexible-http";
import { SqlModule } from "flexible-sql";
import { WsModule } from "flexible-ws";
import { Outbox } from "./events/outbox";
import { TakeOver } from "./events/take-over";
import { createTransport } from "./events/transport";
import { FEATURES } from "./features";
import { UserDirectory } from "./features/auth/user-directory";
import { BUSINESS_LAYER } from "./features/system/route-table";
import { loggerModule } from "./logging";
import { accessIsDeclared, authorise } from "./security/access";
import { nameRoute } from "./security/access-log";
import { DIRECTORY } from "./security/current-user";
import { Passwords } from "./security/passwords";
import { buildSecurityLayer } from "./security/security-layer";
import { loadSigningKey, SIGNING_KEY } from "./security/signing-key";
import { Sockets } from "./security/sockets";
import { Tokens } from "./security/tokens";
import { readSettings, SETTINGS, type Settings } from "./settings/settings";
import { storageModule } from "./storage/repository";

const BODY_LIMIT = 64 * 1024;

export interface Apps {
  /** Holds what both layers share. Each layer has a child of it. */
  readonly root: FlexibleContainer;
  readonly security: FlexibleApp;
  readonly business: FlexibleApp;
  readonly http: HttpModule;
}

/** Puts the apps together. No port, database or file is opened before they run. */
export function buildApps(settings: Settings, features = FEATURES): Apps {
  const http = HttpModule.builder()
    .withHost(settings.HOST)
    .withPort(settings.PORT)
    .withTrustProxy(settings.TRUST_PROXY)
    .withBodyLimit(BODY_LIMIT)
    .build();
  const ws = WsModule.builder()
    .attachTo(http)
    .withPath("/ws")
    .withLimits({ frame: BODY_LIMIT })
    .build();
  const toBusiness = new DelegateEventSource();
  const { sql, sources } = createTransport(settings);

  const root = new FlexibleContainer()
    .registerValue(SETTINGS, settings)
    .registerValue(SqlModule, sql)
    .registerAsyncFactory(SIGNING_KEY, () => loadSigningKey(settings))
    .registerClass(DIRECTORY, UserDirectory)
    .registerClass(Tokens)
    .registerClass(Passwords)
    .registerClass(Sockets)
    .registerClass(Outbox)
    .registerClass(TakeOver);
  for (const module of [loggerModule(settings), storageModule, sql, ws]) module.register(root);

  const security = buildSecurityLayer({
    container: root.createChild(),
    settings,
    http,
    ws,
    toBusiness,
  });
  const builder = FlexibleApp.builder()
    .withContainer(root.createChild())
    .addEventSource(toBusiness)
    .addFramework(
      DecoratorsFrameworkModule.builder()
        .withModules(...features)
        .build(),
    )
    .use(nameRoute, authorise)
    .checkRoutes(accessIsDeclared);
  for (const source of sources) builder.addEventSource(source);
  const business = builder.createApp();
  business.container.registerValue(BUSINESS_LAYER, business);

  return { root, security, business, http };
}

/** The apps with the default settings, for `flexible routes`, `check` and `explain`. */
export const { security, business } = buildApps(readSettings({}));

import { ConfigurationError, PatternTree } from "flexible-core";
import { badOption, checkWholeNumber } from "flexible-core/source";
import { HttpModule, type HttpModuleBuilder } from "flexible-http";
import { originTest, type OriginRule } from "./origins";
import {
  LARGEST_INT32,
  checkLimits,
  checkText,
  DEFAULT_LIMITS,
  type Settings,
  type WsLimits,
} from "./settings";
import type { WsModule } from "./ws-module";

type Create = (settings: Settings, http: HttpModule, isOwn: boolean) => WsModule;

/** Builds a {@link WsModule}. A bad option is refused when it is given. */
export class WsModuleBuilder {
  readonly #create: Create;
  #own: HttpModuleBuilder | undefined;
  #shared: HttpModule | undefined;
  #settings: Settings = {
    path: undefined,
    openHandshake: false,
    allowsOrigin: originTest([]),
    concurrency: 1,
    heartbeat: 30_000,
    limits: DEFAULT_LIMITS,
  };

  /** @internal */
  constructor(create: Create) {
    this.#create = create;
  }

  /** Listens on a port of its own (3000). With 0 the system picks one, and `source.port` tells which. */
  withPort(port: number): this {
    this.#own = (this.#own ?? HttpModule.builder()).withPort(port);
    return this;
  }

  /** The address of its own port. The default is that of an HTTP source. */
  withHost(host: string): this {
    this.#own = (this.#own ?? HttpModule.builder()).withHost(host);
    return this;
  }

  /** Shares the port of an HTTP source, with its TLS and its trusted proxies. Add both to an app. */
  attachTo(source: HttpModule): this {
    if (typeof source?.onUpgrade !== "function") {
      throw badOption("attachTo", source, "Give it what HttpModule.builder().build() returns.");
    }
    this.#shared = source;
    return this;
  }

  /** Takes only handshakes whose path fits a template, such as `/rooms/:room`. Default: any path. */
  withPath(template: string): this {
    const segments = checkText("withPath", template).split("/");
    const path = `/${segments.filter((segment) => segment !== "").join("/")}`;
    // This throws if the template is malformed.
    new PatternTree().add({ path: [{ template: path }] }, path);
    return this.#with({ path });
  }

  /** Accepts a handshake that no route matches. Middleware can still refuse it. */
  withOpenHandshake(): this {
    return this.#with({ openHandshake: true });
  }

  /** The pages that may connect, beside those of the server's own host. Others get a 403. */
  withOrigins(...origins: (OriginRule | readonly OriginRule[])[]): this {
    return this.#with({ allowsOrigin: originTest(origins.flat()) });
  }

  /** How many frames of one connection are handled at once. The default, 1, keeps them in order. */
  withConcurrency(frames: number): this {
    return this.#with({
      concurrency: checkWholeNumber("withConcurrency", frames, { max: LARGEST_INT32 }),
    });
  }

  /** Changes the limits that it names, and keeps the others. */
  withLimits(limits: WsLimits): this {
    return this.#with({ limits: { ...this.#settings.limits, ...checkLimits(limits) } });
  }

  /**
   * Pings every `ms` (30 000), and drops a client that has sent nothing by the next ping.
   * 0 or `false` turns that off.
   */
  withHeartbeat(ms: number | false): this {
    const range = { min: 0, max: LARGEST_INT32 };
    return this.#with({
      heartbeat: ms === false ? 0 : checkWholeNumber("withHeartbeat", ms, range),
    });
  }

  build(): WsModule {
    if (this.#shared && this.#own) {
      throw new ConfigurationError({
        code: "invalid_option",
        message: "A WebSocket source was given both attachTo and a port or host of its own.",
        remedy: "Keep one of them.",
      });
    }
    const http = this.#shared ?? (this.#own ?? HttpModule.builder()).build();
    return this.#create(this.#settings, http, !this.#shared);
  }

  #with(change: Partial<Settings>): this {
    this.#settings = { ...this.#settings, ...change };
    return this;
  }
}

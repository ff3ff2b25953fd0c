import {
  ConfigurationError,
  type AppOutline,
  type EventHandler,
  type FlexibleContainer,
  type FlexibleEventSource,
  type FlexibleModule,
  type Problem,
  type SourceHost,
  type SourceStopOptions,
} from "flexible-core";
import { onAbort } from "flexible-core/source";
import type { HttpModule } from "flexible-http";
import { WsModuleBuilder } from "./builder";
import { Gateway } from "./gateway";
import { registerRooms } from "./hub";
import { Rooms } from "./rooms";
import type { Settings } from "./settings";
import { takeUpgrades } from "./upgrades";

interface Run {
  readonly gateway: Gateway;
  readonly detach: () => void;
  readonly listening: Promise<unknown>;
  stopping?: Promise<void>;
}

/**
 * The WebSocket source: it turns handshakes, frames and closes into events.
 *
 * @example
 * const app = FlexibleApp.builder()
 *   .addEventSource(WsModule.builder().withPort(3000).withOpenHandshake().build())
 *   .addRoute(WsMessage("echo"), ({ event }) => event.data)
 *   .createApp();
 */
export class WsModule implements FlexibleEventSource, FlexibleModule {
  readonly #rooms = new Rooms();
  readonly #settings: Settings;
  readonly #http: HttpModule;
  /** The same HTTP source, if it is this one's to run and to stop. */
  readonly #own: HttpModule | undefined;
  #app: { handler: EventHandler; host: SourceHost } | undefined;
  #run: Run | undefined;

  static builder(): WsModuleBuilder {
    return new WsModuleBuilder((...parts) => new WsModule(...parts));
  }

  /** @internal */
  constructor(settings: Settings, http: HttpModule, isOwn: boolean) {
    this.#settings = settings;
    this.#http = http;
    this.#own = isOwn ? http : undefined;
  }

  /** The port that it listens on, once it runs. */
  get port(): number {
    return this.#http.port;
  }

  /** The template of `withPath`, whose parameters every event of a connection has. */
  get pathTemplates(): readonly string[] {
    const { path } = this.#settings;
    return path === undefined ? [] : [path];
  }

  findWarnings(app: AppOutline): readonly Problem[] {
    if (this.#own || app.hasApp(this.#http) || this.#http.server) return [];
    return [
      {
        code: "source_not_connected",
        message: `The WebSocket source for ${this.#settings.path ?? "every path"} is attached to an HTTP source that no app has, so nothing listens.`,
        remedy:
          "Pass that HTTP source to addEventSource too, or use withPort in place of attachTo.",
      },
    ];
  }

  /** Registers `WS_HUB`. An app does so in its own container; call it to share the hub further. */
  register(container: FlexibleContainer): void {
    registerRooms(container, this.#rooms);
  }

  onEvent(handler: EventHandler, host: SourceHost): void {
    if (this.#run && this.#app?.handler !== handler) {
      throw new ConfigurationError({
        code: "invalid_option",
        message: "One WebSocket source was added to two running apps.",
        remedy: "Give each app its own.",
      });
    }
    this.#app = { handler, host };
    this.#own?.onEvent(askForUpgrade, host);
  }

  async run(): Promise<void> {
    if (this.#run?.stopping) await this.#run.stopping;
    const run = (this.#run ??= this.#start());
    try {
      await run.listening;
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /**
   * Answers the frames in flight, closes every connection with 1001, and waits for the close
   * events.
   */
  async stop({ signal }: SourceStopOptions = {}): Promise<void> {
    const run = this.#run;
    if (!run) return;
    run.stopping ??= this.#finish(run);

    const abort = (): void => {
      run.gateway.abort();
      // The wait for this is in `run.stopping`, which also reports its failure.
      this.#own?.stop({ signal }).catch(() => undefined);
    };
    const stopListening = onAbort(signal, abort);
    try {
      await run.stopping;
    } finally {
      stopListening();
    }
  }

  #start(): Run {
    if (!this.#app) {
      throw new ConfigurationError({
        code: "source_not_connected",
        message: "A WebSocket source was run, but no app has it.",
        remedy: "Pass it to addEventSource, and run the app.",
      });
    }
    const { handler, host } = this.#app;
    const detach = takeUpgrades(this.#http, this.#settings.path, (each) => gateway.take(each));
    const gateway = new Gateway(this.#settings, this.#rooms, handler, host.logger);
    return { gateway, detach, listening: Promise.resolve(this.#own?.run()) };
  }

  async #finish({ gateway, detach }: Run): Promise<void> {
    try {
      await Promise.all([gateway.close(), this.#own?.stop()]);
    } finally {
      detach();
      this.#run = undefined;
    }
  }
}

/** Answers a plain request to a port that serves only WebSocket. */
const askForUpgrade: EventHandler = async () => {
  const init = { status: 426, headers: { upgrade: "websocket", connection: "upgrade" } };
  return [{ ok: true, value: new Response("This port serves WebSocket only.", init) }];
};

import {
  ConfigurationError,
  type EventHandler,
  type FlexibleEventSource,
  type SourceHost,
  type SourceStopOptions,
} from "flexible-core";
import {
  badOption,
  checkKeys,
  checkWholeNumber,
  ignore,
  onAbort,
  survive,
} from "flexible-core/source";
import type { IncomingMessage, Server } from "node:http";
import type { ServerOptions } from "node:https";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { HttpEndpoint } from "../endpoint";
import { clientAddress } from "../request/client-address";
import { HttpSourceBuilder } from "../source-builder";
import { Listener, type HttpTimeouts, type ServerSettings } from "./listener";

/** Takes over a socket whose request asks for WebSocket. It must close that socket. */
export type UpgradeListener = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

/**
 * The HTTP and HTTPS source, on `node:http`.
 *
 * @example
 * const http = HttpModule.builder().withPort(3000).build();
 * await FlexibleApp.builder().addEventSource(http).addRoute(HttpGet("/"), () => "Hello").createApp().run();
 */
export class HttpModule implements FlexibleEventSource {
  readonly #endpoint: HttpEndpoint;
  readonly #settings: ServerSettings;
  readonly #upgradeListeners = new Set<UpgradeListener>();
  #listener: Listener | undefined;
  #port: number | undefined;
  #starting: Promise<void> | undefined;
  #stopping: Promise<void> | undefined;

  static builder(): HttpModuleBuilder {
    return new HttpModuleBuilder();
  }

  /** @internal */
  constructor(endpoint: HttpEndpoint, settings: ServerSettings) {
    this.#endpoint = endpoint;
    this.#settings = settings;
  }

  /** The port that it listens on, or last did. Before it has run, the one that it was given. */
  get port(): number {
    return this.#port ?? this.#settings.port;
  }

  /** The Node.js server, once it runs. Each run has a new one. */
  get server(): Server | undefined {
    return this.#listener?.server;
  }

  onEvent(handler: EventHandler, host: SourceHost): void {
    this.#endpoint.onEvent(handler, host);
  }

  run(): Promise<void> {
    const starting: Promise<void> = (this.#starting ??= this.#start(this.#stopping).catch(
      (error: unknown) => {
        if (this.#starting === starting) this.#starting = undefined;
        throw error;
      },
    ));
    return starting;
  }

  /**
   * Stops listening, closes idle connections and ends event streams. Requests in flight are
   * answered in full, with `Connection: close`; when the signal aborts, with a 503.
   */
  async stop({ signal }: SourceStopOptions = {}): Promise<void> {
    const starting = this.#starting;
    this.#starting = undefined;
    if (starting) this.#stopping = starting.then(() => this.#listener?.close(), ignore);

    const abort = (): void =>
      void Promise.resolve(starting).then(() => this.#listener?.abort(), ignore);
    const stopListening = onAbort(signal, abort);
    await this.#stopping;
    stopListening();
  }

  /**
   * Passes WebSocket handshakes to `listener`, and returns the function that ends this. It can be
   * called before or after `run`. A socket that was passed on does not hold up `stop`. A request
   * that offers any other upgrade is served as plain HTTP.
   */
  onUpgrade(listener: UpgradeListener): () => void {
    this.#upgradeListeners.add(listener);
    this.#listenForUpgrades();
    return () => {
      this.#upgradeListeners.delete(listener);
      this.#listenForUpgrades();
    };
  }

  /** The client's address, as an event's `ip` would give it. */
  ipOf({ socket, headers }: IncomingMessage): string | undefined {
    return clientAddress(
      socket.remoteAddress,
      headers["x-forwarded-for"]?.toString(),
      this.#endpoint.settings.trust,
    );
  }

  async #start(earlierStop: Promise<void> | undefined): Promise<void> {
    // Throws if no app has this source.
    void this.#endpoint.handler;
    await earlierStop;
    const listener = new Listener(this.#endpoint, this.#settings);
    try {
      await listener.listen();
    } catch (cause) {
      throw cannotListen(this.#settings, cause as NodeJS.ErrnoException);
    }
    const address = listener.server.address();
    this.#port = typeof address === "object" ? address?.port : undefined;
    this.#listener = listener;
    this.#listenForUpgrades();
  }

  /** With no listener on the server, Node.js serves a handshake as a plain request. */
  #listenForUpgrades(): void {
    this.server?.off("upgrade", this.#upgrade);
    if (this.#upgradeListeners.size > 0) this.server?.on("upgrade", this.#upgrade);
  }

  readonly #upgrade: UpgradeListener = (request, socket, head) => {
    if (!this.#listener?.release(socket as Socket)) return;
    const fail = (error: Error): void => {
      this.#endpoint.logUnexpected("An upgrade listener failed", error);
      socket.destroy();
    };
    for (const listener of [...this.#upgradeListeners]) {
      if (!socket.destroyed) survive(() => listener(request, socket, head), fail);
    }
  };
}

function cannotListen(
  { port, host }: ServerSettings,
  cause: NodeJS.ErrnoException,
): ConfigurationError {
  const remedy =
    cause.code === "EADDRINUSE"
      ? "Stop what uses the port, or give another to withPort."
      : "Give withHost an address of this machine, and withPort one that this user may open.";
  const message = `The HTTP source cannot listen on port ${port}${host ? ` of ${host}` : ""}: ${cause.code ?? cause.message}.`;
  return new ConfigurationError({ code: "listen_failed", message, remedy }, { cause });
}

/** Builds an {@link HttpModule}. A bad option is refused when it is given. */
export class HttpModuleBuilder extends HttpSourceBuilder {
  #settings: ServerSettings = {
    port: 3000,
    host: undefined,
    tls: undefined,
    timeouts: { headers: 30_000, body: 60_000, reply: 60_000, keepAlive: 72_000 },
  };

  /** The default is 3000. With 0 the system chooses, and the source's `port` tells. */
  withPort(port: number): this {
    return this.#with({ port: checkWholeNumber("withPort", port, { min: 0, max: 65_535 }) });
  }

  /** The address to listen on. The default is every address of the machine. */
  withHost(host: string): this {
    if (typeof host !== "string" || host === "")
      throw badOption("withHost", host, 'Give an address, such as "127.0.0.1".');
    return this.#with({ host });
  }

  /** Serves HTTPS, with the options of `https.createServer`: at least `key` and `cert`, or `pfx`. */
  withHttps(tls: ServerOptions): this {
    try {
      if (!(tls.key && tls.cert) && !tls.pfx && !tls.SNICallback)
        throw new Error("there is no certificate with its key");
      process.getBuiltinModule("node:tls").createSecureContext(tls);
    } catch (cause) {
      // The options hold a private key, so the message does not quote them.
      const message = `The options of withHttps cannot be used: ${(cause as Error).message}.`;
      const remedy = "Give key and cert as the contents of PEM files, not as their paths.";
      throw new ConfigurationError({ code: "invalid_option", message, remedy }, { cause });
    }
    return this.#with({ tls });
  }

  /** Changes how long the server waits for a client. To limit a handler, use `timeout`. */
  withTimeouts(timeouts: HttpTimeouts): this {
    const changed = { ...this.#settings.timeouts };
    const names = Object.keys(changed) as (keyof HttpTimeouts)[];
    checkKeys("withTimeouts", timeouts, names);
    for (const name of names) {
      changed[name] = checkWholeNumber(
        `The ${name} of withTimeouts`,
        timeouts[name] ?? changed[name],
        { unit: "milliseconds" },
      );
    }
    return this.#with({ timeouts: changed });
  }

  build(): HttpModule {
    return new HttpModule(this.createEndpoint(), this.#settings);
  }

  #with(change: Partial<ServerSettings>): this {
    this.#settings = { ...this.#settings, ...change };
    return this;
  }
}

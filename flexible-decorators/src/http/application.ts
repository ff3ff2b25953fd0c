import {
  FlexibleApp,
  type Constructor,
  type FlexibleLogger,
  type FlexibleModule,
} from "flexible-core";
import { HttpModule } from "flexible-http";
import { DecoratorsFrameworkModule } from "../framework";

export interface ApplicationOptions {
  /** The address to listen on. The default is every address of the machine. */
  readonly host?: string;
  readonly logger?: FlexibleLogger | FlexibleModule;
}

/**
 * Serves one module over HTTP. For anything more, use `FlexibleApp.builder()`.
 *
 * @example
 * await new Application(AppModule).launch(3000, (port) => console.log(`Listening on ${port}`));
 */
export class Application {
  constructor(
    private readonly module: Constructor,
    private readonly options: ApplicationOptions = {},
  ) {}

  /**
   * Resolves to the running app, or rejects with all that is wrong with it.
   *
   * @param onListening - Is told the port, which the system chooses if it is 0.
   */
  async launch(port: number, onListening?: (port: number) => unknown): Promise<FlexibleApp> {
    const { host, logger } = this.options;
    const server = HttpModule.builder().withPort(port);
    const http = (host === undefined ? server : server.withHost(host)).build();
    const builder = FlexibleApp.builder()
      .addEventSource(http)
      .addFramework(DecoratorsFrameworkModule.builder().withModules(this.module).build());
    const app = (logger ? builder.withLogger(logger) : builder).createApp();

    await app.run();
    try {
      await onListening?.(http.port);
    } catch (error) {
      // The caller gets no app to stop.
      await app.stop().catch((failure: unknown) => {
        throw new AggregateError([error, failure], "onListening failed, and so did the stop.");
      });
      throw error;
    }
    return app;
  }
}

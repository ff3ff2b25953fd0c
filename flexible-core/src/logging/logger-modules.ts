import { createJsonLogger } from "#json-logger";
import type { FlexibleContainer, FlexibleModule } from "../container";
import { FLEXIBLE_APP_TYPES, type FlexibleLogger } from "../contracts";
import { ConsoleLogger } from "./console-logger";
import { checkLoggerOptions } from "./line-logger";
import type { LoggerOptions } from "./log-level";
import { PinoLogger, type PinoInstance } from "./pino-logger";
import { silentLogger } from "./silent-logger";

/**
 * Logs as text or as JSON, with a threshold and with secrets taken out.
 *
 * @example
 * builder.withLogger(new ConfigurableLoggerModule({ format: "json", redact: ["password"] }));
 */
export class ConfigurableLoggerModule implements FlexibleModule {
  private readonly logger: FlexibleLogger;

  constructor(options: LoggerOptions = {}) {
    checkLoggerOptions(options);
    this.logger =
      options.format === "json" ? createJsonLogger(options) : new ConsoleLogger(options);
  }

  register(container: FlexibleContainer): void {
    container.registerValue(FLEXIBLE_APP_TYPES.LOGGER, this.logger);
  }
}

/** Logs text to the console from `info` up, as an app does by default. */
export class ConsoleLoggerModule implements FlexibleModule {
  register(container: FlexibleContainer): void {
    container.registerValue(FLEXIBLE_APP_TYPES.LOGGER, new ConsoleLogger());
  }
}

/** Logs nothing. */
export class SilentLoggerModule implements FlexibleModule {
  register(container: FlexibleContainer): void {
    container.registerValue(FLEXIBLE_APP_TYPES.LOGGER, silentLogger());
  }
}

/**
 * Logs through a pino instance of your own, with its level, transports and redaction.
 *
 * @example
 * builder.withLogger(new PinoLoggerModule(pino({ level: "warn" })));
 */
export class PinoLoggerModule implements FlexibleModule {
  constructor(private readonly instance: PinoInstance) {}

  register(container: FlexibleContainer): void {
    container.registerValue(FLEXIBLE_APP_TYPES.LOGGER, new PinoLogger(this.instance));
  }
}

import { LineLogger } from "./line-logger";
import { LogLevel, type LoggerOptions } from "./log-level";

/** The part of a pino logger that Flexible uses. */
export interface PinoInstance {
  debug(fields: object, message: string): void;
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
  isLevelEnabled?(level: string): boolean;
  flush?(done: (error?: Error) => void): void;
}

/**
 * Writes through pino. Given a function, it calls that for the first line, so an app that logs
 * nothing never loads pino.
 */
export class PinoLogger extends LineLogger {
  private readonly open: () => PinoInstance;
  private pino: PinoInstance | undefined;

  constructor(
    source: PinoInstance | (() => PinoInstance),
    options: LoggerOptions = { minLevel: LogLevel.DEBUG },
  ) {
    super(options);
    this.open = typeof source === "function" ? source : () => source;
    if (typeof source !== "function") this.pino = source;
  }

  override flush(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.pino?.flush) this.pino.flush((error) => (error ? reject(error) : resolve()));
      else resolve();
    });
  }

  protected override takes(level: LogLevel): boolean {
    return super.takes(level) && this.pino?.isLevelEnabled?.(level) !== false;
  }

  protected write(level: LogLevel, message: string, fields: Record<string, unknown>): void {
    (this.pino ??= this.open())[level](fields, message);
  }
}

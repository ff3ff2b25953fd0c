import type { FlexibleLogger } from "../contracts";

export interface LogEntry {
  readonly level: "debug" | "info" | "warn" | "error";
  readonly message: string;
  readonly context: Readonly<Record<string, unknown>>;
}

/**
 * A logger for tests, which keeps every line.
 *
 * @example
 * const logger = new MemoryLogger();
 * builder.withLogger(logger);
 * const errors = logger.entries.filter(({ level }) => level === "error");
 */
export class MemoryLogger implements FlexibleLogger {
  readonly entries: LogEntry[] = [];

  debug(message: string, context?: object): void {
    this.entries.push({ level: "debug", message, context: { ...context } });
  }

  info(message: string, context?: object): void {
    this.entries.push({ level: "info", message, context: { ...context } });
  }

  warn(message: string, context?: object): void {
    this.entries.push({ level: "warn", message, context: { ...context } });
  }

  error(message: string, context?: object): void {
    this.entries.push({ level: "error", message, context: { ...context } });
  }
}

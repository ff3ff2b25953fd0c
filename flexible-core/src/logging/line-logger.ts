import type { FlexibleLogger } from "../contracts";
import { badOption } from "../errors";
import { LogFields } from "./log-fields";
import { LEVELS, LogLevel, type LoggerOptions } from "./log-level";

/** Keys that a JSON line uses itself. A logged field with such a name gets an underscore. */
const RESERVED = ["level", "time", "msg"];

/** What our loggers share: the threshold, and fields that are safe to write. */
export abstract class LineLogger implements FlexibleLogger {
  private readonly threshold: number;
  private readonly fields: LogFields;

  constructor({ minLevel = LogLevel.INFO, redact }: LoggerOptions) {
    this.threshold = LEVELS.indexOf(minLevel);
    this.fields = new LogFields(redact);
  }

  debug(message: string, context?: object): void {
    this.log(LogLevel.DEBUG, message, context);
  }

  info(message: string, context?: object): void {
    this.log(LogLevel.INFO, message, context);
  }

  warn(message: string, context?: object): void {
    this.log(LogLevel.WARN, message, context);
  }

  error(message: string, context?: object): void {
    this.log(LogLevel.ERROR, message, context);
  }

  child(bound: object): FlexibleLogger {
    const at = (level: LogLevel) => (message: string, context?: object) =>
      this.log(level, message, context, bound);
    return {
      debug: at(LogLevel.DEBUG),
      info: at(LogLevel.INFO),
      warn: at(LogLevel.WARN),
      error: at(LogLevel.ERROR),
      child: (more) => this.child({ ...bound, ...more }),
      flush: () => this.flush(),
    };
  }

  async flush(): Promise<void> {}

  protected takes(level: LogLevel): boolean {
    return LEVELS.indexOf(level) >= this.threshold;
  }

  protected abstract write(level: LogLevel, message: string, fields: Record<string, unknown>): void;

  private log(level: LogLevel, message: string, context: object | undefined, bound?: object): void {
    if (!this.takes(level)) return;
    const fields = { ...this.fields.of(bound), ...this.fields.of(context) };
    for (const key of RESERVED) {
      if (!Object.hasOwn(fields, key)) continue;
      fields[`_${key}`] = fields[key];
      delete fields[key];
    }
    this.write(level, String(message), fields);
  }
}

export function checkLoggerOptions({ minLevel, format, redact }: LoggerOptions): void {
  const expect = (name: string, value: unknown, isValid: boolean, wanted: string): void => {
    if (value === undefined || isValid) return;
    throw badOption(`The logger's ${name}`, value, `Give ${wanted}.`);
  };
  expect("minLevel", minLevel, LEVELS.includes(minLevel!), `one of ${LEVELS.join(", ")}`);
  expect("format", format, format === "json" || format === "text", '"json" or "text"');
  expect(
    "redact",
    redact,
    Array.isArray(redact) && redact.every((path) => typeof path === "string"),
    "a list of keys",
  );
}

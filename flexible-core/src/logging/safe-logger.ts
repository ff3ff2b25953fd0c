import { expectSync, survive } from "../checks/callbacks";
import type { FlexibleLogger } from "../contracts";
import { childLogger } from "./child-logger";
import { LogFields } from "./log-fields";
import { LEVELS, type LogLevel } from "./log-level";

type Method = (...args: unknown[]) => unknown;

const FIELDS = new LogFields();
const safeLoggers = new WeakMap<FlexibleLogger, FlexibleLogger>();

/**
 * The same logger, except that its lines and `child` never throw or reject: a broken logger must not
 * cost an event its answer. Pino and winston are called in the way that keeps a logged error.
 */
export function safeLogger(logger: FlexibleLogger): FlexibleLogger {
  let safe = safeLoggers.get(logger);
  if (safe === undefined) {
    safe = wrap(logger);
    safeLoggers.set(logger, safe).set(safe, safe);
  }
  return safe;
}

/** Whether `logger` would lose the error in `logger.error(message, { error })`. */
export function needsAdapting(logger: FlexibleLogger): boolean {
  return isPino(logger) || isWinston(logger);
}

function wrap(logger: FlexibleLogger): FlexibleLogger {
  // A proxy keeps any further members. Its target is empty, because `logger` may be frozen.
  return new Proxy(Object.create(logger) as FlexibleLogger, {
    get(_, key) {
      if (LEVELS.includes(key as LogLevel))
        return (...args: unknown[]) => write(logger, key as LogLevel, args);
      if (key === "child" && logger.child) return (fields: object) => childOf(logger, fields);
      const member: unknown = Reflect.get(logger, key);
      return typeof member === "function" && key !== "constructor"
        ? (member as Method).bind(logger)
        : member;
    },
    set: (_, key, value) => Reflect.set(logger, key, value),
  });
}

function write(logger: FlexibleLogger, level: LogLevel, args: unknown[]): void {
  survive(
    () => logger[level](...(adapted(logger, args) as [string, object?])),
    (error) => console.error("The logger failed to write a line.", { message: args[0], error }),
  );
}

function adapted(logger: FlexibleLogger, args: unknown[]): unknown[] {
  const [message, context] = args;
  if (typeof message !== "string" || typeof context !== "object" || context === null) return args;
  // Pino takes the fields first, unless the message is a format string for them.
  if (isPino(logger))
    return /%[sdjoO]/.test(message) && !("error" in context) ? args : [FIELDS.of(context), message];
  if (!isWinston(logger) || context instanceof Error) return args;
  const fields = Object.entries(context).map(([key, value]) => [key, withJsonForm(value)] as const);
  return [message, Object.fromEntries(fields), ...args.slice(2)];
}

/** Winston's JSON format writes an `Error` as `{}`, and its other formats need a real one. */
function withJsonForm(value: unknown): unknown {
  if (!(value instanceof Error)) return value;
  const toJSON = (): unknown => FIELDS.of(value).error;
  return Object.create(value, { toJSON: { value: toJSON }, stack: { value: value.stack } });
}

function childOf(logger: FlexibleLogger, fields: object): FlexibleLogger {
  try {
    const child = expectSync("The logger's child method", logger.child!(fields));
    if (typeof child.error === "function") return wrap(child);
    throw new TypeError("It did not return a logger.");
  } catch (error) {
    console.error("The logger failed to make a child.", error);
    return childLogger(Object.create(safeLogger(logger), { child: {} }) as FlexibleLogger, fields);
  }
}

function isPino(logger: object): boolean {
  return "bindings" in logger && "levels" in logger && "isLevelEnabled" in logger;
}

function isWinston(logger: object): boolean {
  return "transports" in logger && "levels" in logger && "exceptions" in logger;
}

import type { FlexibleLogger } from "../contracts";
import { ConsoleLogger } from "./console-logger";
import type { LoggerOptions } from "./log-level";

/** The lines of `json-logger.ts`, for a runtime that cannot load pino. */
export function createJsonLogger(options: LoggerOptions): FlexibleLogger {
  return new ConsoleLogger({ ...options, format: "json" });
}

import type Pino from "pino";
import type { FlexibleLogger } from "../contracts";
import { escapeControls } from "./console-logger";
import type { LoggerOptions } from "./log-level";
import { PinoLogger } from "./pino-logger";

/**
 * JSON lines on standard output. Where there is no Node.js, the `imports` of package.json put
 * `json-logger.portable.ts` in this file's place.
 */
export function createJsonLogger(options: LoggerOptions): FlexibleLogger {
  return new PinoLogger(() => {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded for the first line
    const pino = require("pino") as typeof Pino;
    // By default pino writes later, and its flush does not wait for that, so this writes
    // synchronously. Like pino, it uses `process.stdout` if something, such as a test runner, has
    // replaced its `write`.
    const output = Object.hasOwn(process.stdout, "write")
      ? process.stdout
      : pino.destination({ sync: true });
    return pino(
      {
        level: "debug",
        base: null,
        timestamp: options.includeTimestamp !== false && pino.stdTimeFunctions.isoTime,
        formatters: { level: (level) => ({ level }) },
      },
      { write: (line) => void output.write(`${escapeControls(line.slice(0, -1))}\n`) },
    );
  }, options);
}

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ConfigurationError, toError } from "flexible-core";
import { decodeText } from "flexible-core/source";
import { APP_FOLDER, type Environment } from "./settings";

const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_]\w*)\s*=([^\0]*)$/;
const QUOTED = /^\s*(["'])(.*?)\1\s*(?:#.*)?$/;

/**
 * The process's environment, over the file that `ENV_FILE` names. The default is the `.env` of the
 * working folder, or else the app's own.
 */
export function loadEnvironment(): Environment {
  const path = process.env.ENV_FILE || [".env", join(APP_FOLDER, ".env")].find(existsSync);
  return { ...(path ? readEnvFile(path) : {}), ...process.env };
}

/**
 * Reads `NAME=value` lines. The usual parsers skip a line that they cannot read and cut a password
 * at its first `#`, both in silence, which is why none of them is used.
 */
export function readEnvFile(path: string): Record<string, string> {
  const values: Record<string, string> = {};
  for (const [index, untrimmed] of readLines(path).entries()) {
    const line = untrimmed.trim();
    if (line === "" || line.startsWith("#")) continue;
    const [, name, rest = ""] = ASSIGNMENT.exec(line) ?? [];
    const value = valueOf(rest);
    if (name === undefined || value === undefined) {
      // The line itself is left out: it may hold a secret.
      const remedy = 'Write NAME=value or NAME="value", on one line and with straight quotes.';
      throw unreadable(`Line ${index + 1} of ${path} is not a setting.`, remedy);
    }
    values[name] = value;
  }
  return values;
}

function valueOf(text: string): string | undefined {
  return /^\s*["'“”„‘’]/.test(text) ? QUOTED.exec(text)?.[2] : text.replace(/\s#.*/, "").trim();
}

function readLines(path: string): string[] {
  try {
    // Windows PowerShell writes UTF-16. Like JSON, this file starts with an ASCII character.
    return decodeText(readFileSync(path), { name: "file", kind: "json" }).split(/\r\n|\r|\n/);
  } catch (error) {
    const remedy = "Check that the file is there, and save it as UTF-8.";
    throw unreadable(`${path} cannot be read: ${toError(error).message}`, remedy);
  }
}

function unreadable(message: string, remedy: string): ConfigurationError {
  return new ConfigurationError({ code: "invalid_option", message, remedy });
}

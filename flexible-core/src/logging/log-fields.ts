const DEEPEST = 12;
const REDACTED = "[Redacted]";
const UNREADABLE = "[Unreadable]";

/** Puts an error, a list or a single value under a key, so that it is not lost. */
export function asFields(context: unknown): object {
  if (context == null) return {};
  if (context instanceof Error) return { error: context };
  const isList = Array.isArray(context) || context instanceof Set || ArrayBuffer.isView(context);
  return typeof context === "object" && !isList ? context : { value: context };
}

/** Turns whatever is logged into plain JSON data, with secrets taken out. */
export class LogFields {
  private readonly secrets: readonly (readonly string[])[];

  constructor(redact: readonly string[] = []) {
    this.secrets = redact.map((path) => path.toLowerCase().split("."));
  }

  of(context: object | undefined): Record<string, unknown> {
    if (context == null) return {};
    try {
      const copy = this.copy(asFields(context), [], []);
      // A `toJSON` may have returned something other than an object.
      return asFields(copy) as Record<string, unknown>;
    } catch {
      return { value: UNREADABLE };
    }
  }

  private copy(value: unknown, path: string[], within: object[]): unknown {
    if (typeof value === "bigint" || typeof value === "symbol") return value.toString();
    if (typeof value !== "object" || value === null) return value;
    if (within.includes(value)) return "[Circular]";
    if (within.length > DEEPEST) return "[Too deep]";
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;

    const deeper = [...within, value];
    if (value instanceof Error) return this.copyFields(fieldsOfError(value), path, deeper);
    if (hasToJson(value)) return this.copy(value.toJSON(), path, deeper);
    if (Array.isArray(value) || value instanceof Set) {
      return Array.from(value, (item) => this.copy(item, path, deeper));
    }
    const fields = value instanceof Map ? (Object.fromEntries(value) as object) : value;
    return this.copyFields(fields, path, deeper);
  }

  private copyFields(fields: object, path: string[], within: object[]): Record<string, unknown> {
    const entries = Object.keys(fields).map((key): [string, unknown] => {
      const here = this.secrets.length > 0 ? [...path, key.toLowerCase()] : path;
      if (this.secrets.some((secret) => endsWith(here, secret))) return [key, REDACTED];
      try {
        return [key, this.copy((fields as Record<string, unknown>)[key], here, within)];
      } catch {
        return [key, UNREADABLE];
      }
    });
    return Object.fromEntries(entries);
  }
}

function hasToJson(value: object): value is { toJSON(): unknown } {
  return "toJSON" in value && typeof value.toJSON === "function";
}

/**
 * An error's other fields are left out, because drivers put queries, parameters and credentials
 * there.
 */
function fieldsOfError(error: Error): object {
  const { name, message, stack, cause, code, errors } = error as Error & Record<string, unknown>;
  return { name, code, message, stack, cause, errors };
}

function endsWith(path: readonly string[], secret: readonly string[]): boolean {
  const start = path.length - secret.length;
  return start >= 0 && secret.every((key, index) => key === "*" || key === path[start + index]);
}

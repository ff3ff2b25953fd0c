import { resolve } from "node:path";
import { ConfigurationError } from "flexible-core";

export type Kind = "sqlite" | "postgres" | "mysql";

export const IN_MEMORY = ":memory:";

const SERVERS: Record<string, readonly [Kind, string, number] | undefined> = {
  "postgres:": ["postgres", "PostgreSQL", 5432],
  "postgresql:": ["postgres", "PostgreSQL", 5432],
  "mysql:": ["mysql", "MySQL", 3306],
  "mariadb:": ["mysql", "MariaDB", 3306],
};

/** Where the database is. The password is in no field, so that no log or error can show it. */
export class Address {
  readonly kind: Kind;
  /** For messages, such as `PostgreSQL at 127.0.0.1:5432/shop`. */
  readonly label: string;
  readonly #target: string;

  constructor(text: string) {
    if (typeof text !== "string") throw badUrl(`is ${typeof text}, not a string`);
    const path = /^sqlite:(?:\/\/)?(.+)$/is.exec(text)?.[1];
    if (path !== undefined) {
      if (path.includes("?"))
        throw badUrl("has a query, which SQLite would take for a part of the file's name");
      this.kind = "sqlite";
      this.#target = path === IN_MEMORY ? path : resolve(path);
      this.label = `SQLite in ${this.#target}`;
      return;
    }
    if (!URL.canParse(text)) throw badUrl("cannot be read");
    const url = new URL(text);
    const server = SERVERS[url.protocol];
    if (!server) throw badUrl("starts with none of sqlite:, postgres://, mysql:// and mariadb://");
    // After an unescaped "/" or "#", the rest of a password would be read as the host and the path.
    const isCutShort = url.username === "" && url.pathname === "" && url.search.includes("@");
    if (isCutShort || `${url.pathname}${url.hash}`.includes("@")) throw badUrl("has no clear host");
    const [kind, product, port] = server;
    if (kind === "mysql") checkForMysql(url);
    this.kind = kind;
    this.#target = text;
    this.label = `${product} at ${url.hostname || "localhost"}:${url.port || port}${url.pathname}`;
  }

  /** The path of the file, or the URL with its credentials. */
  target(): string {
    return this.#target;
  }
}

function checkForMysql({ pathname, username, password, searchParams }: URL): void {
  if (pathname.length < 2) throw badUrl("names no database");
  if (/%(?![\da-f]{2})/i.test(username + password)) throw badUrl("has a % that starts no escape");
  // mysql2 ignores another client's setting, and would connect without encryption.
  const asksInVain = ([key, value]: [string, string]): boolean =>
    key === "ssl" ? /^(?:true|\d+)$/.test(value) : /ssl|tls/i.test(key);
  if ([...searchParams].some(asksInVain)) {
    throw badUrl(
      "asks for TLS in a way that mysql2 does not know",
      'Write ?ssl={"rejectUnauthorized":true}.',
    );
  }
}

function badUrl(
  fault: string,
  remedy = "Write sqlite:path, or postgres://user:password@host:port/database with each part percent-encoded.",
): ConfigurationError {
  const message = `The URL of the database ${fault}. It is not shown, since it may hold a password.`;
  return new ConfigurationError({ code: "invalid_option", message, remedy });
}

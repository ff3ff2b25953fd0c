import { ConfigurationError } from "flexible-core";
import type { Work } from "../work";

/** A server's silence after this long counts as a lost connection. */
export const QUERY_TIMEOUT = 30_000;
export const CONNECT_TIMEOUT = 5000;
export const POOL_SIZE = 5;

export interface RunOptions {
  /** All of the work takes effect, or none. Otherwise each statement commits by itself. */
  readonly isAtomic?: boolean;
  /** Cuts the work off. Without one, a wait for a server or for SQLite's lock has a time limit. */
  readonly signal?: AbortSignal;
  /** Such works share one connection while they overlap, so their statements keep their order. */
  readonly isPipelined?: boolean;
}

/** The source's own connections. They open on first use. */
export interface Database {
  /** Rejects with the library's own error. On SQLite, `work` is called again after a wait for the lock. */
  run<Result>(work: () => Work<Result>, options?: RunOptions): Promise<Result>;
  /** Whether a connection takes a statement before it has answered the last. */
  readonly canPipeline?: boolean;
  /** Whether work is waiting for SQLite's lock. */
  readonly isLocked?: boolean;
  /** Calls back with the payload of each notification, where the database has them. Never throws. */
  listen?(channel: string, notified: (payload: string) => void): void;
  /** Never rejects. What is still running is cut off. */
  close(): Promise<void>;
}

/** Loads an optional peer. */
export function loadLibrary<Library>(name: string, entry = name): Library {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use
    return require(entry) as Library;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw cause;
    const message = `flexible-sql needs the package ${name} for this database, and cannot load it.`;
    throw new ConfigurationError(
      { code: "missing_library", message, remedy: `Run: npm install ${name}` },
      { cause },
    );
  }
}

// Parsing and planning are a third of the server's work for a batch, so the frequent statements are
// prepared once on each connection. A transaction pooler loses them between its own connections.
// The first sign of that switches preparing off.
import { digest } from "../tables";
import type { Row } from "../work";

export interface Queryable {
  query(query: {
    text: string;
    name?: string | undefined;
    values?: readonly unknown[];
  }): Promise<Result | Result[]>;
}

interface Result {
  readonly rows: Row[];
}

/** One statement of a script. Each `$n` in its text stands for the literal at that place in `args`. */
export interface Planned {
  readonly text: string;
  readonly args?: readonly (string | number)[];
}

/** The `sql` of a statement whose `values` are several {@link Planned}, to run as one transaction. */
export const SCRIPT = "SCRIPT";
/** Starts a statement with parameters whose text never changes. */
export const FREQUENT = "/* frequent */";

/** The statement is not there, or is there already. */
const POOLER_SIGNS: readonly unknown[] = ["26000", "42P05"];

export class Plans {
  private isOn = true;
  private readonly names = new Map<string, string>();
  private readonly prepared = new WeakMap<Queryable, Set<string>>();

  /** The rows of a script come as one list. */
  async query(client: Queryable, sql: string, values: readonly unknown[]): Promise<Row[]> {
    const name = this.isOn && sql.startsWith(FREQUENT) ? this.nameOf(sql) : undefined;
    const prepares = this.isOn && (sql === SCRIPT || name !== undefined);
    try {
      const result = await client.query(
        sql === SCRIPT
          ? { text: this.write(client, values as Planned[]) }
          : { text: sql, name, values },
      );
      return Array.isArray(result) ? result.flatMap(({ rows }) => rows) : result.rows;
    } catch (error) {
      // Only a statement that is a transaction of its own is prepared, so nothing of it has happened.
      if (!prepares || !POOLER_SIGNS.includes((error as { code?: unknown }).code)) throw error;
      this.isOn = false;
      return this.query(client, sql, values);
    }
  }

  private write(client: Queryable, script: readonly Planned[]): string {
    const known = this.prepared.get(client) ?? new Set<string>();
    this.prepared.set(client, known);
    // They follow the script's settings at once, so that an error later in the script leaves no doubt about which are there.
    const preparations: string[] = [];
    const statements = script.map(({ text, args }) => {
      if (!args) return text;
      if (!this.isOn) return text.replace(/\$(\d)/g, (_, n: string) => `${args[Number(n) - 1]}`);
      const name = this.nameOf(text);
      if (!known.has(name)) preparations.push(`PREPARE ${name} AS ${text}`);
      known.add(name);
      return `EXECUTE ${name}${args.length > 0 ? `(${args.join()})` : ""}`;
    });
    return [statements[0], ...preparations, ...statements.slice(1)].join(";\n");
  }

  /** Behind a pooler, another process may have prepared the name. It then stands for the same text. */
  private nameOf(text: string): string {
    let name = this.names.get(text);
    if (!name) this.names.set(text, (name = `flexible_${digest(text).toString("hex", 0, 16)}`));
    return name;
  }
}

import { SqlModule, type TransactionMessages } from "flexible-sql";
import { QueryFailedError, type MigrationInterface, type QueryRunner } from "typeorm";
import { createTable } from "../storage/migrations";

export class CreateOutbox1797811201000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(runner, {
      name: "outbox",
      columns: [
        { name: "id", type: "varchar", length: "36", isPrimary: true },
        { name: "name", type: "varchar", length: "120" },
        { name: "payload", type: "text" },
        { name: "failures", type: "integer" },
        { name: "retry_at", type: "varchar", length: "32", isNullable: true },
      ],
    });
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable("outbox");
  }
}

interface OutboxRow {
  readonly id: string;
  readonly name: string;
  readonly payload: string;
}

/**
 * Moves what waits in `outbox` to flexible-sql's queue `events`, and drops the table. MySQL cannot
 * roll all of that back, so each step can be cut off and run again.
 */
export class CarryOutboxOver1797865200000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    // An older instance that still runs now fails to write, rather than writing an event that is lost.
    if (await runner.hasTable("outbox"))
      await runner.query("ALTER TABLE outbox RENAME TO outbox_closed");
    if (!(await runner.hasTable("outbox_closed"))) return;

    // This source never connects, so its URL only selects the dialect. On SQLite, a second connection
    // would wait for the migration's own lock.
    const { url = "sqlite::memory:" } = runner.dataSource.options as { url?: string };
    const sql = SqlModule.builder().withUrl(url).withQueue("events", { bindings: "#" }).build();
    for (const statement of sql.schema().split(";\n"))
      if (statement.trim() !== "") await runner.query(statement);

    for (let hasMore = true; hasMore;) {
      hasMore = await runner.manager.transaction(async (manager) => {
        // The ids are in the order of their making.
        const rows = await manager.query<OutboxRow[]>(
          "SELECT id, name, payload FROM outbox_closed ORDER BY id LIMIT 200",
        );
        if (rows.length === 0) return false;
        // Through TypeORM on every database, so that a failed statement is a QueryFailedError.
        const messages = sql.within((text: string, values: unknown[]) =>
          manager.query(text, values),
        );
        for (const row of rows) await this.carry(row, messages);
        await manager
          .createQueryBuilder()
          .delete()
          .from("outbox_closed")
          .where("id IN (:...ids)", { ids: rows.map(({ id }) => id) })
          .execute();
        return true;
      });
    }
    await runner.query("DROP TABLE outbox_closed");
  }

  /** The messages that wait stay with flexible-sql. */
  async down(runner: QueryRunner): Promise<void> {
    await new CreateOutbox1797811201000().up(runner);
  }

  private async carry(row: OutboxRow, messages: TransactionMessages): Promise<void> {
    const { id, name, payload } = row;
    try {
      await messages.publish(name, JSON.parse(payload), { id });
    } catch (error) {
      if (error instanceof QueryFailedError) throw error;
      // No publisher ever took this row, as with a bad name. It is kept, and must not stop the start.
      await messages.publish("outbox.row.refused", { name, payload }, { id });
    }
  }
}

import type { MigrationInterface, QueryRunner } from "typeorm";
import { createTable } from "../../storage/migrations";

export class CreateRevokedTokens1797852600000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(runner, {
      name: "revoked_tokens",
      columns: [
        { name: "id", type: "varchar", length: "64", isPrimary: true },
        { name: "expires_at", type: "varchar", length: "32" },
      ],
      indices: [{ name: "revoked_tokens_expires_at", columnNames: ["expires_at"] }],
    });
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable("revoked_tokens");
  }
}

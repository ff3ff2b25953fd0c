import { Column, Entity, Index, PrimaryColumn } from "typeorm";
import { TIME_COLUMN } from "../../storage/columns";

/** A token whose holder has signed out. The row is of no use once the token has expired. */
@Entity("revoked_tokens")
export class RevokedToken {
  /** A hash of the token's claims, from which nobody can make the token. */
  @PrimaryColumn({ type: "varchar", length: 64 })
  id!: string;

  @Index("revoked_tokens_expires_at")
  @Column({ name: "expires_at", ...TIME_COLUMN })
  expiresAt!: string;
}

import { Column, Entity, Index, JoinTable, ManyToMany } from "typeorm";
import { tagged, type Tagged } from "../../storage/entity-tags";
import { StoredRecord } from "../../storage/stored-record";
import { searchable } from "../../storage/text";
import { Role } from "../roles/roles.entity";
import type { UserView } from "./users.schemas";

@Entity("users")
export class User extends StoredRecord {
  @Column({ type: "varchar", length: 254 })
  email!: string;

  /** The email, or `null` once the user is deleted, which frees it. */
  @Index("users_live_email", { unique: true })
  @Column({ name: "live_email", type: "varchar", length: 254, nullable: true })
  liveEmail!: string | null;

  @Column({ type: "varchar", length: 100 })
  name!: string;

  /** Loaded only by a query that asks for it. */
  @Column({ name: "password_hash", type: "varchar", length: 255, select: false })
  passwordHash?: string;

  @Column({ name: "token_version", type: "integer" })
  tokenVersion!: number;

  @ManyToMany(() => Role)
  @JoinTable({
    name: "user_roles",
    joinColumn: { name: "user_id" },
    inverseJoinColumn: { name: "role_id" },
  })
  roles!: Role[];

  /** Also ends every token that was issued so far. */
  setPassword(hash: string): void {
    this.passwordHash = hash;
    this.tokenVersion++;
  }

  protected deriveColumns(): void {
    this.liveEmail = this.deletedAt ? null : this.email;
    this.searchText = searchable(this.email, this.name);
  }

  toView(): UserView {
    const { id, email, name, createdAt } = this;
    return { id, email, name, roles: this.roles.map((role) => role.name).sort(), createdAt };
  }

  /** A new password changes the tag too. */
  toTagged(): Tagged<UserView> {
    return tagged(this.toView(), this.tokenVersion);
  }
}

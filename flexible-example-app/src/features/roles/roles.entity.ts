import { Column, Entity, Index, JoinTable, ManyToMany } from "typeorm";
import { tagged, type Tagged } from "../../storage/entity-tags";
import { StoredRecord } from "../../storage/stored-record";
import { fold, searchable } from "../../storage/text";
import { Permission } from "../permissions/permissions.entity";
import type { RoleView } from "./roles.schemas";

/** The role of administrators. It always has every permission, and cannot be changed. */
export const ADMIN_ROLE = "admin";

@Entity("roles")
export class Role extends StoredRecord {
  @Column({ type: "varchar", length: 60 })
  name!: string;

  /** The folded name, or `null` once the role is deleted, which frees the name. */
  @Index("roles_live_name", { unique: true })
  @Column({ name: "live_name", type: "varchar", length: 120, nullable: true })
  liveName!: string | null;

  @ManyToMany(() => Permission)
  @JoinTable({
    name: "role_permissions",
    joinColumn: { name: "role_id" },
    inverseJoinColumn: { name: "permission_name" },
  })
  permissions!: Permission[];

  get isAdmin(): boolean {
    return this.liveName === ADMIN_ROLE;
  }

  protected deriveColumns(): void {
    this.liveName = this.deletedAt ? null : fold(this.name);
    this.searchText = searchable(this.name);
  }

  toView(): RoleView {
    const { id, name, isAdmin: builtIn, createdAt } = this;
    const permissions = this.permissions.map((permission) => permission.name).sort();
    return { id, name, permissions, builtIn, createdAt };
  }

  toTagged(): Tagged<RoleView> {
    return tagged(this.toView());
  }
}

import { BeforeInsert, BeforeUpdate, Column, DeleteDateColumn, PrimaryColumn } from "typeorm";
import { DELETED_AT_COLUMN, ID_COLUMN, TIME_COLUMN } from "./columns";

/** The columns of an entity that is listed, searched and deleted softly. */
export abstract class StoredRecord {
  @PrimaryColumn(ID_COLUMN)
  id!: string;

  @Column({ name: "search_text", type: "text" })
  searchText!: string;

  @Column({ name: "created_at", ...TIME_COLUMN })
  createdAt!: string;

  @DeleteDateColumn(DELETED_AT_COLUMN)
  deletedAt!: string | null;

  /** Sets `searchText`, and any other column that follows from the rest. */
  protected abstract deriveColumns(): void;

  @BeforeInsert()
  @BeforeUpdate()
  protected beforeSave(): void {
    this.deriveColumns();
  }
}

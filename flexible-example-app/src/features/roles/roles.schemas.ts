import { z } from "zod";
import { anyName, newName } from "../../storage/names";
import { line } from "../../storage/text";

const LONGEST_NAME = 60;

export const RoleName = anyName(LONGEST_NAME);

const Permissions = z.array(line(100)).max(200, "Give at most 200 permissions.");

export const NewRole = z.strictObject({
  name: newName(LONGEST_NAME),
  permissions: Permissions.default([]),
});
export type NewRole = z.output<typeof NewRole>;

export const RoleChanges = z.strictObject({ name: RoleName, permissions: Permissions }).partial();
export type RoleChanges = z.output<typeof RoleChanges>;

/** A role as clients see it. */
export interface RoleView {
  readonly id: string;
  readonly name: string;
  readonly permissions: string[];
  readonly builtIn: boolean;
  readonly createdAt: string;
}

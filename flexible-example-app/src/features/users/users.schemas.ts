import { z } from "zod";
import { anyName, newName } from "../../storage/names";
import { line } from "../../storage/text";
import { RoleName } from "../roles/roles.schemas";

/** What a browser's email field accepts, in lower case. */
export const Email = line(254).regex(z.regexes.html5Email, "Give an email address.").toLowerCase();

/** Any password that someone may try. Its spaces are part of it. */
export const GivenPassword = z.string("Give a password.").max(256, "Use at most 256 characters.");

export const Password = GivenPassword.min(8, "Use at least 8 characters.");

const LONGEST_NAME = 100;

const Roles = z.array(RoleName).max(50, "Give at most 50 roles.");

export const NewUser = z.strictObject({
  email: Email,
  name: newName(LONGEST_NAME),
  password: Password,
  roles: Roles.default([]),
});
export type NewUser = z.output<typeof NewUser>;

export const UserChanges = NewUser.extend({ name: anyName(LONGEST_NAME), roles: Roles }).partial();
export type UserChanges = z.output<typeof UserChanges>;

/** A user as clients see one. */
export interface UserView {
  readonly id: string;
  readonly email: string;
  readonly name: string;
  readonly roles: string[];
  readonly createdAt: string;
}

import { Injectable } from "flexible-core";
import { In } from "typeorm";
import type { Actor, Directory, Session } from "../../security/current-user";
import { Repository } from "../../storage/repository";
import type { Role } from "../roles/roles.entity";
import { User } from "../users/users.entity";
import { RevokedToken } from "./revoked-tokens.entity";

/** Databases limit the parameters of a query. */
const IDS_IN_A_QUERY = 500;

/** Tells who is behind a token. Nothing is cached, so a change counts at once on every instance. */
@Injectable()
export class UserDirectory implements Directory {
  constructor(
    @Repository(User) private readonly users: Repository<User>,
    @Repository(RevokedToken) private readonly revoked: Repository<RevokedToken>,
  ) {}

  async find(sessions: readonly Session[]): Promise<(Actor | undefined)[]> {
    const users = await findByIds(
      sessions.map(({ id }) => id),
      (ids) =>
        this.users.find({ where: { id: In(ids) }, relations: { roles: { permissions: true } } }),
    );
    const revoked = await findByIds(
      sessions.map(({ tokenId }) => tokenId),
      (ids) => this.revoked.findBy({ id: In(ids) }),
    );
    return sessions.map((session) => {
      const user = users.get(session.id);
      return user?.tokenVersion === session.tokenVersion && !revoked.has(session.tokenId)
        ? { ...session, email: user.email, ...accessOf(user.roles) }
        : undefined;
    });
  }
}

async function findByIds<Row extends { id: string }>(
  ids: readonly string[],
  find: (some: string[]) => Promise<Row[]>,
): Promise<Map<string, Row>> {
  const left = [...new Set(ids)];
  const rows = new Map<string, Row>();
  while (left.length > 0) {
    for (const row of await find(left.splice(0, IDS_IN_A_QUERY))) rows.set(row.id, row);
  }
  return rows;
}

export type Access = Pick<Actor, "permissions" | "isAdministrator">;

/** What these roles add up to. */
export function accessOf(roles: readonly Role[]): Access {
  const names = roles.flatMap(({ permissions }) => permissions.map(({ name }) => name));
  return {
    permissions: [...new Set(names)].sort(),
    isAdministrator: roles.some((role) => role.isAdmin),
  };
}

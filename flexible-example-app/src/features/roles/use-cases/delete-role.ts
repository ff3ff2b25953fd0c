import { Injectable } from "flexible-core";
import { Outbox } from "../../../events/outbox";
import type { Actor } from "../../../security/current-user";
import { now } from "../../../storage/columns";
import { expectTag, type Target } from "../../../storage/entity-tags";
import { Repository } from "../../../storage/repository";
import { AccessControl } from "../../auth/access-control";
import { User } from "../../users/users.entity";
import { RoleLookup } from "../role-lookup";
import { Role } from "../roles.entity";

/** With the longest list of permissions, this still fits into one event. */
const BYTES_OF_HOLDERS = 30_000;

@Injectable()
export class DeleteRole {
  constructor(
    @Repository(Role) private readonly roles: Repository<Role>,
    @Repository(User) private readonly users: Repository<User>,
    private readonly lookup: RoleLookup,
    private readonly access: AccessControl,
    private readonly outbox: Outbox,
  ) {}

  execute(target: Target, actor: Actor): Promise<void> {
    return this.access.change(actor, async () => {
      const role = await this.lookup.byId(target.id);
      await this.access.expectMayEditRole(actor, role);
      expectTag(target, role.toTagged());
      const emails = await this.holdersOf(role);
      role.deletedAt = now();
      await this.roles.save(role);

      const subject = { id: role.id, label: role.name };
      const [holders = [], ...more] = inParts(emails);
      const details = {
        permissions: role.toView().permissions,
        holders,
        ...(more.length > 0 && { moreHolders: emails.length - holders.length }),
      };
      await this.outbox.raise("role.deleted", { actor, subject, details });
      for (const holders of more)
        await this.outbox.raise("role.withdrawn", { actor, subject, details: { holders } });
    });
  }

  private async holdersOf({ id }: Role): Promise<string[]> {
    const holders = await this.users.find({
      where: { roles: { id } },
      select: { id: true, email: true },
    });
    return holders.map(({ email }) => email).sort();
  }
}

/** An event's size is limited, and a role with many holders must still be deletable. */
function inParts(emails: readonly string[]): string[][] {
  const parts: string[][] = [];
  let room = 0;
  for (const email of emails) {
    // An email is ASCII, and JSON adds two quotes and a comma.
    const bytes = email.length + 3;
    if (bytes > room) {
      parts.push([]);
      room = BYTES_OF_HOLDERS;
    }
    parts.at(-1)!.push(email);
    room -= bytes;
  }
  return parts;
}

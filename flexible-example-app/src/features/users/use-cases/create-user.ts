import { Injectable } from "flexible-core";
import { Outbox } from "../../../events/outbox";
import type { Actor } from "../../../security/current-user";
import { Passwords } from "../../../security/passwords";
import { newId, now } from "../../../storage/columns";
import type { Tagged } from "../../../storage/entity-tags";
import { Repository } from "../../../storage/repository";
import { AccessControl } from "../../auth/access-control";
import { RoleLookup } from "../../roles/role-lookup";
import { UserLookup } from "../user-lookup";
import { User } from "../users.entity";
import type { NewUser, UserView } from "../users.schemas";

@Injectable()
export class CreateUser {
  constructor(
    @Repository(User) private readonly users: Repository<User>,
    private readonly lookup: UserLookup,
    private readonly roles: RoleLookup,
    private readonly passwords: Passwords,
    private readonly access: AccessControl,
    private readonly outbox: Outbox,
  ) {}

  async execute(
    { email, name, password, roles }: NewUser,
    actor: Actor,
  ): Promise<Tagged<UserView>> {
    // Hashing is slow, so it comes before the transaction.
    const passwordHash = await this.passwords.hash(password);

    return this.access.change(actor, async () => {
      const user = this.users.create({
        id: newId(),
        email,
        name,
        passwordHash,
        tokenVersion: 1,
        createdAt: now(),
      });
      user.roles = await this.roles.byNames(roles);
      this.access.expectMayGrant(actor, user.roles);
      await this.lookup.expectFreeEmail(email);
      await this.users.save(user);

      const created = user.toTagged();
      await this.outbox.raise("user.created", {
        actor,
        subject: { id: user.id, label: email },
        details: { name, roles: created.view.roles },
      });
      return created;
    });
  }
}

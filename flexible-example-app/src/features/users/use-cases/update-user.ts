import { Injectable } from "flexible-core";
import { changesBetween } from "../../../events/domain-event";
import { Outbox } from "../../../events/outbox";
import type { Actor } from "../../../security/current-user";
import { Passwords } from "../../../security/passwords";
import { expectTag, type Tagged, type Target } from "../../../storage/entity-tags";
import { renamed } from "../../../storage/names";
import { Repository } from "../../../storage/repository";
import { AccessControl } from "../../auth/access-control";
import { RoleLookup } from "../../roles/role-lookup";
import { UserLookup } from "../user-lookup";
import { User } from "../users.entity";
import type { UserChanges, UserView } from "../users.schemas";

@Injectable()
export class UpdateUser {
  constructor(
    @Repository(User) private readonly users: Repository<User>,
    private readonly lookup: UserLookup,
    private readonly roles: RoleLookup,
    private readonly passwords: Passwords,
    private readonly access: AccessControl,
    private readonly outbox: Outbox,
  ) {}

  async execute(
    { email, name, password, roles, ...target }: UserChanges & Target,
    actor: Actor,
  ): Promise<Tagged<UserView>> {
    const passwordHash = password && (await this.passwords.hash(password));

    return this.access.change(actor, async () => {
      const user = await this.lookup.byId(target.id);
      this.access.expectMayEditUser(actor, user);
      const before = user.toTagged();
      expectTag(target, before);

      if (roles) user.roles = await this.roles.byNames(roles);
      this.access.expectMayGrant(actor, user.roles);
      if (email) await this.lookup.expectFreeEmail(email, user);
      user.email = email ?? user.email;
      user.name = renamed(user.name, name);
      if (passwordHash) user.setPassword(passwordHash);
      await this.users.save(user);
      await this.access.expectAnAdministratorLeft();

      const after = user.toTagged();
      const details = {
        ...changesBetween(before.view, after.view),
        ...(passwordHash && { passwordReset: true }),
      };
      if (Object.keys(details).length > 0) {
        await this.outbox.raise("user.updated", {
          actor,
          subject: { id: user.id, label: user.email },
          details,
        });
      }
      return after;
    });
  }
}

import { Injectable } from "flexible-core";
import { Outbox } from "../../../events/outbox";
import type { Actor } from "../../../security/current-user";
import { now } from "../../../storage/columns";
import { expectTag, type Target } from "../../../storage/entity-tags";
import { Repository } from "../../../storage/repository";
import { AccessControl } from "../../auth/access-control";
import { UserLookup } from "../user-lookup";
import { User } from "../users.entity";

@Injectable()
export class DeleteUser {
  constructor(
    @Repository(User) private readonly users: Repository<User>,
    private readonly lookup: UserLookup,
    private readonly access: AccessControl,
    private readonly outbox: Outbox,
  ) {}

  execute(target: Target, actor: Actor): Promise<void> {
    return this.access.change(actor, async () => {
      const user = await this.lookup.byId(target.id);
      this.access.expectMayEditUser(actor, user);
      const before = user.toTagged();
      expectTag(target, before);
      user.deletedAt = now();
      // The row stays, but has no more use for the hash.
      user.passwordHash = "";
      await this.users.save(user);
      await this.access.expectAnAdministratorLeft();
      const { id, email, name, roles } = before.view;
      await this.outbox.raise("user.deleted", {
        actor,
        subject: { id, label: email },
        details: { name, roles },
      });
    });
  }
}

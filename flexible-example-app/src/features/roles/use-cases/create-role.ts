import { Injectable } from "flexible-core";
import { Outbox } from "../../../events/outbox";
import type { Actor } from "../../../security/current-user";
import { newId, now } from "../../../storage/columns";
import type { Tagged } from "../../../storage/entity-tags";
import { Repository } from "../../../storage/repository";
import { AccessControl } from "../../auth/access-control";
import { RoleLookup } from "../role-lookup";
import { Role } from "../roles.entity";
import type { NewRole, RoleView } from "../roles.schemas";

@Injectable()
export class CreateRole {
  constructor(
    @Repository(Role) private readonly roles: Repository<Role>,
    private readonly lookup: RoleLookup,
    private readonly access: AccessControl,
    private readonly outbox: Outbox,
  ) {}

  execute({ name, permissions }: NewRole, actor: Actor): Promise<Tagged<RoleView>> {
    return this.access.change(actor, async () => {
      const role = this.roles.create({ id: newId(), name, createdAt: now() });
      role.permissions = await this.lookup.permissionsByNames(permissions);
      this.access.expectMayGrant(actor, [role]);
      await this.lookup.expectFreeName(name);
      await this.roles.save(role);

      const created = role.toTagged();
      await this.outbox.raise("role.created", {
        actor,
        subject: { id: role.id, label: name },
        details: { permissions: created.view.permissions },
      });
      return created;
    });
  }
}

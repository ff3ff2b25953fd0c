import { Injectable } from "flexible-core";
import { changesBetween } from "../../../events/domain-event";
import { Outbox } from "../../../events/outbox";
import type { Actor } from "../../../security/current-user";
import { expectTag, type Tagged, type Target } from "../../../storage/entity-tags";
import { renamed } from "../../../storage/names";
import { Repository } from "../../../storage/repository";
import { AccessControl } from "../../auth/access-control";
import { RoleLookup } from "../role-lookup";
import { Role } from "../roles.entity";
import type { RoleChanges, RoleView } from "../roles.schemas";

@Injectable()
export class UpdateRole {
  constructor(
    @Repository(Role) private readonly roles: Repository<Role>,
    private readonly lookup: RoleLookup,
    private readonly access: AccessControl,
    private readonly outbox: Outbox,
  ) {}

  execute(
    { name, permissions, ...target }: RoleChanges & Target,
    actor: Actor,
  ): Promise<Tagged<RoleView>> {
    return this.access.change(actor, async () => {
      const role = await this.lookup.byId(target.id);
      await this.access.expectMayEditRole(actor, role);
      const before = role.toTagged();
      expectTag(target, before);

      if (permissions) role.permissions = await this.lookup.permissionsByNames(permissions);
      this.access.expectMayGrant(actor, [role]);
      const nextName = renamed(role.name, name);
      if (nextName !== role.name) await this.lookup.expectFreeName(nextName, role);
      role.name = nextName;
      await this.roles.save(role);

      const after = role.toTagged();
      const details = changesBetween(before.view, after.view);
      if (Object.keys(details).length > 0) {
        await this.outbox.raise("role.updated", {
          actor,
          subject: { id: role.id, label: role.name },
          details,
        });
      }
      return after;
    });
  }
}

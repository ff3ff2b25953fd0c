import { Injectable } from "flexible-core";
import type { Tagged } from "../../../storage/entity-tags";
import { RoleLookup } from "../role-lookup";
import type { RoleView } from "../roles.schemas";

@Injectable()
export class GetRole {
  constructor(private readonly lookup: RoleLookup) {}

  async execute({ id }: { id: string }): Promise<Tagged<RoleView>> {
    return (await this.lookup.byId(id)).toTagged();
  }
}

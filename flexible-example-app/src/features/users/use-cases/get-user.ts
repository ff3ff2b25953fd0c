import { Injectable } from "flexible-core";
import type { Tagged } from "../../../storage/entity-tags";
import { UserLookup } from "../user-lookup";
import type { UserView } from "../users.schemas";

@Injectable()
export class GetUser {
  constructor(private readonly lookup: UserLookup) {}

  async execute({ id }: { id: string }): Promise<Tagged<UserView>> {
    return (await this.lookup.byId(id)).toTagged();
  }
}

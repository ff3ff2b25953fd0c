import { Input } from "flexible-core";
import { Controller, Param, Route } from "flexible-decorators";
import { Delete, Get, Patch, Post, Status } from "flexible-decorators/http";
import { FromBody, FromHeaders, FromPath } from "flexible-http";
import { WsMessage } from "flexible-ws";
import { IF_MATCH, SendsEtag, type IfMatch } from "../../http/conditional-requests";
import { Requires } from "../../security/access";
import { CurrentUser, type Actor } from "../../security/current-user";
import { ID_PARAM } from "../../storage/columns";
import type { Tagged } from "../../storage/entity-tags";
import { PageQuery, type Page } from "../../storage/paging";
import { CreateRole } from "./use-cases/create-role";
import { DeleteRole } from "./use-cases/delete-role";
import { GetRole } from "./use-cases/get-role";
import { ListRoles } from "./use-cases/list-roles";
import { UpdateRole } from "./use-cases/update-role";
import { NewRole, RoleChanges, type RoleView } from "./roles.schemas";

@Controller("roles")
export class RolesController {
  constructor(
    private readonly listRoles: ListRoles,
    private readonly getRole: GetRole,
    private readonly createRole: CreateRole,
    private readonly updateRole: UpdateRole,
    private readonly deleteRole: DeleteRole,
  ) {}

  @Requires("roles:read")
  @Get()
  @Route(WsMessage, "roles.list")
  list(@Param(Input, PageQuery) query: PageQuery): Promise<Page<RoleView>> {
    return this.listRoles.execute(query);
  }

  @Requires("roles:read")
  @Get(":id")
  @Route(WsMessage, "roles.get")
  @SendsEtag()
  get(@Param(Input, ID_PARAM) id: string): Promise<Tagged<RoleView>> {
    return this.getRole.execute({ id });
  }

  @Requires("roles:write")
  @Post()
  @Status(201)
  @SendsEtag()
  create(
    @Param(FromBody, NewRole) role: NewRole,
    @Param(CurrentUser) actor: Actor,
  ): Promise<Tagged<RoleView>> {
    return this.createRole.execute(role, actor);
  }

  @Requires("roles:write")
  @Patch(":id")
  @SendsEtag()
  update(
    @Param(FromPath, ID_PARAM) id: string,
    @Param(FromBody, RoleChanges) changes: RoleChanges,
    @Param(FromHeaders, IF_MATCH) ifTagIn: IfMatch,
    @Param(CurrentUser) actor: Actor,
  ): Promise<Tagged<RoleView>> {
    return this.updateRole.execute({ ...changes, id, ifTagIn }, actor);
  }

  @Requires("roles:write")
  @Delete(":id")
  @Status(204)
  delete(
    @Param(FromPath, ID_PARAM) id: string,
    @Param(FromHeaders, IF_MATCH) ifTagIn: IfMatch,
    @Param(CurrentUser) actor: Actor,
  ): Promise<void> {
    return this.deleteRole.execute({ id, ifTagIn }, actor);
  }
}

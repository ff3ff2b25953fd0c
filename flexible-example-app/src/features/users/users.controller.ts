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
import { CreateUser } from "./use-cases/create-user";
import { DeleteUser } from "./use-cases/delete-user";
import { GetUser } from "./use-cases/get-user";
import { ListUsers } from "./use-cases/list-users";
import { UpdateUser } from "./use-cases/update-user";
import { NewUser, UserChanges, type UserView } from "./users.schemas";

@Controller("users")
export class UsersController {
  constructor(
    private readonly listUsers: ListUsers,
    private readonly getUser: GetUser,
    private readonly createUser: CreateUser,
    private readonly updateUser: UpdateUser,
    private readonly deleteUser: DeleteUser,
  ) {}

  @Requires("users:read")
  @Get()
  @Route(WsMessage, "users.list")
  list(@Param(Input, PageQuery) query: PageQuery): Promise<Page<UserView>> {
    return this.listUsers.execute(query);
  }

  @Requires("users:read")
  @Get(":id")
  @Route(WsMessage, "users.get")
  @SendsEtag()
  get(@Param(Input, ID_PARAM) id: string): Promise<Tagged<UserView>> {
    return this.getUser.execute({ id });
  }

  @Requires("users:write")
  @Post()
  @Status(201)
  @SendsEtag()
  create(
    @Param(FromBody, NewUser) user: NewUser,
    @Param(CurrentUser) actor: Actor,
  ): Promise<Tagged<UserView>> {
    return this.createUser.execute(user, actor);
  }

  @Requires("users:write")
  @Patch(":id")
  @SendsEtag()
  update(
    @Param(FromPath, ID_PARAM) id: string,
    @Param(FromBody, UserChanges) changes: UserChanges,
    @Param(FromHeaders, IF_MATCH) ifTagIn: IfMatch,
    @Param(CurrentUser) actor: Actor,
  ): Promise<Tagged<UserView>> {
    return this.updateUser.execute({ ...changes, id, ifTagIn }, actor);
  }

  @Requires("users:write")
  @Delete(":id")
  @Status(204)
  delete(
    @Param(FromPath, ID_PARAM) id: string,
    @Param(FromHeaders, IF_MATCH) ifTagIn: IfMatch,
    @Param(CurrentUser) actor: Actor,
  ): Promise<void> {
    return this.deleteUser.execute({ id, ifTagIn }, actor);
  }
}

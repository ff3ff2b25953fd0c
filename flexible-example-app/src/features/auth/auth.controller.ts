import { Controller, Param, Route } from "flexible-decorators";
import { Get, Post, Status } from "flexible-decorators/http";
import { FromBody } from "flexible-http";
import { WsConnect, WsMessage } from "flexible-ws";
import { Guest, SignedIn } from "../../security/access";
import { CurrentUser, type Actor } from "../../security/current-user";
import { Credentials, PasswordChange, type Profile } from "./auth.schemas";
import { ChangePassword } from "./use-cases/change-password";
import { GetProfile } from "./use-cases/get-profile";
import { LogIn } from "./use-cases/log-in";
import { LogOut } from "./use-cases/log-out";

@Controller()
export class AuthController {
  constructor(
    private readonly logIn: LogIn,
    private readonly logOut: LogOut,
    private readonly getProfile: GetProfile,
    private readonly changePassword: ChangePassword,
  ) {}

  @Guest()
  @Post("/auth/login")
  login(@Param(FromBody, Credentials) credentials: Credentials): Promise<{ token: string }> {
    return this.logIn.execute(credentials);
  }

  @SignedIn()
  @Get("/auth/me")
  @Route(WsMessage, "auth.me")
  me(@Param(CurrentUser) actor: Actor): Promise<Profile> {
    return this.getProfile.execute(actor);
  }

  @SignedIn()
  @Post("/auth/password")
  @Status(204)
  password(
    @Param(FromBody, PasswordChange) change: PasswordChange,
    @Param(CurrentUser) actor: Actor,
  ): Promise<void> {
    return this.changePassword.execute(change, actor);
  }

  /** Says who may open a socket. The security layer does the rest. */
  @SignedIn()
  @Route(WsConnect, "/ws")
  connect(): void {}

  @SignedIn()
  @Post("/auth/logout")
  @Status(204)
  logout(@Param(CurrentUser) actor: Actor): Promise<void> {
    return this.logOut.execute(actor);
  }
}

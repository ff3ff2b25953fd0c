import { Module } from "flexible-decorators";
import { Migrations } from "../../storage/migrations";
import { AccessControl } from "./access-control";
import { AuthController } from "./auth.controller";
import { CreateRevokedTokens1797852600000 } from "./auth.migrations";
import { ChangePassword } from "./use-cases/change-password";
import { ForgetExpiredTokens } from "./use-cases/forget-expired-tokens";
import { GetProfile } from "./use-cases/get-profile";
import { LogIn } from "./use-cases/log-in";
import { LogOut } from "./use-cases/log-out";

@Module({
  controllers: [AuthController],
  providers: [AccessControl, LogIn, LogOut, ForgetExpiredTokens, GetProfile, ChangePassword],
})
@Migrations(CreateRevokedTokens1797852600000)
export class AuthModule {}

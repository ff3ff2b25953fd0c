import { Injectable } from "flexible-core";
import { Outbox } from "../../../events/outbox";
import type { Actor } from "../../../security/current-user";
import { Sockets } from "../../../security/sockets";
import { Repository } from "../../../storage/repository";
import { AccessControl } from "../access-control";
import { RevokedToken } from "../revoked-tokens.entity";
import { ForgetExpiredTokens } from "./forget-expired-tokens";

/** Revokes the token that the actor came with. Their other tokens stay valid. */
@Injectable()
export class LogOut {
  constructor(
    @Repository(RevokedToken) private readonly revoked: Repository<RevokedToken>,
    private readonly forgetExpired: ForgetExpiredTokens,
    private readonly access: AccessControl,
    private readonly outbox: Outbox,
    private readonly sockets: Sockets,
  ) {}

  async execute(actor: Actor): Promise<void> {
    const { id, email, tokenId, expiresAt } = actor;
    await this.forgetExpired.execute();
    // No actor is given, since a user who has just lost a permission may still sign out.
    await this.access.change(null, async () => {
      if (await this.revoked.existsBy({ id: tokenId })) return;
      await this.revoked.insert({ id: tokenId, expiresAt: new Date(expiresAt).toISOString() });
      // The entry reaches every instance, and each then closes the token's sockets.
      await this.outbox.raise("session.ended", { actor, subject: { id, label: email } });
    });
    this.sockets.dismissToken(tokenId);
  }
}

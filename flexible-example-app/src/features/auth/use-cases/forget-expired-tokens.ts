import { Injectable } from "flexible-core";
import { LessThan } from "typeorm";
import { Repository } from "../../../storage/repository";
import { AccessControl } from "../access-control";
import { RevokedToken } from "../revoked-tokens.entity";

/** An instance whose clock is behind still takes a token for valid, and needs its row. */
const CLOCK_MARGIN_MS = 5 * 60_000;

/** Removes the revocations of tokens that have expired since. */
@Injectable()
export class ForgetExpiredTokens {
  constructor(
    @Repository(RevokedToken) private readonly revoked: Repository<RevokedToken>,
    private readonly access: AccessControl,
  ) {}

  async execute(): Promise<void> {
    const expiresAt = LessThan(new Date(Date.now() - CLOCK_MARGIN_MS).toISOString());
    await this.access.change(null, () => this.revoked.delete({ expiresAt }));
  }
}

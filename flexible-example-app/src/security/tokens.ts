import { createHash, randomUUID } from "node:crypto";
import { Inject, Injectable } from "flexible-core";
import { errors, jwtVerify, SignJWT } from "jose";
import { z } from "zod";
import { SETTINGS, type Settings } from "../settings/settings";
import type { Identity, Session } from "./current-user";
import { SIGNING_KEY } from "./signing-key";

const ALGORITHM = "HS256";
const ISSUER = "flexible-example-app";
const AUDIENCE = "flexible-example-app/api";

const Claims = z.object({ sub: z.uuid(), ver: z.int(), exp: z.number() });

/** Issues and verifies JSON Web Tokens. */
@Injectable()
export class Tokens {
  constructor(
    @Inject(SIGNING_KEY) private readonly key: Uint8Array,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  issue({ id, tokenVersion }: Identity): Promise<string> {
    return new SignJWT({ ver: tokenVersion })
      .setProtectedHeader({ alg: ALGORITHM })
      .setIssuer(ISSUER)
      .setAudience(AUDIENCE)
      .setSubject(id)
      .setJti(randomUUID())
      .setIssuedAt()
      .setExpirationTime(`${this.settings.TOKEN_LIFETIME}s`)
      .sign(this.key);
  }

  /** Resolves to `undefined` for a token that is malformed, forged, foreign or expired. */
  async verify(token: string): Promise<Session | undefined> {
    try {
      const { payload } = await jwtVerify(token, this.key, {
        algorithms: [ALGORITHM],
        issuer: ISSUER,
        audience: AUDIENCE,
        requiredClaims: ["exp"],
      });
      const { data } = Claims.safeParse(payload);
      if (!data) return undefined;
      // The claims are hashed, because a token of release 1.0 has no `jti`, and because one
      // signature can be spelled in several ways.
      const tokenId = createHash("sha256").update(JSON.stringify(payload)).digest("hex");
      return { id: data.sub, tokenVersion: data.ver, tokenId, expiresAt: data.exp * 1000 };
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined;
      throw error;
    }
  }
}

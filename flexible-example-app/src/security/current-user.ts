import { eventToken, extractor, token, UnauthenticatedError } from "flexible-core";

/** Whom a token names. */
export interface Identity {
  readonly id: string;
  /** Goes up with each new password, which ends every older token, even one of the same second. */
  readonly tokenVersion: number;
}

/** What a valid token says. It names a user and grants nothing: permissions are looked up afresh. */
export interface Session extends Identity {
  /** Names this one token, so that it can be revoked. */
  readonly tokenId: string;
  /** Epoch milliseconds. */
  readonly expiresAt: number;
}

/** A signed-in user, with what they may do at this moment. */
export interface Actor extends Session {
  readonly email: string;
  readonly permissions: readonly string[];
  readonly isAdministrator: boolean;
}

/** All that the security layer needs to know of users. */
export interface Directory {
  /** The actor for each session, or `undefined` where it is no longer valid. */
  find(sessions: readonly Session[]): Promise<(Actor | undefined)[]>;
}

export const DIRECTORY = token<Directory>("Directory");

/** Set by the security layer for each event that comes with a valid token. */
export const CURRENT_USER = eventToken<Actor>("CurrentUser");

/**
 * Extracts the signed-in user.
 *
 * @example
 * `me(@Param(CurrentUser) actor: Actor)`
 */
export const CurrentUser = extractor((context) => {
  const actor = context.get(CURRENT_USER);
  if (!actor) throw notSignedIn();
  return actor;
});

export function notSignedIn(): UnauthenticatedError {
  return new UnauthenticatedError("Sign in first: the token is missing, expired or revoked.");
}

import { createHash } from "node:crypto";
import { ConflictError } from "flexible-core";

/** A record's view, with the tag of the state that it shows. */
export interface Tagged<View> {
  readonly view: View;
  readonly tag: string;
}

/** Names the record to change, and may say in which states the change is wanted. */
export interface Target {
  readonly id: string;
  /** The tags that the sender accepts. Without the list, any state will do. */
  readonly ifTagIn?: readonly string[] | undefined;
}

/** The record has changed since the sender read it. Over HTTP this is a 412. */
export class StaleTagError extends ConflictError {
  constructor() {
    super("This has been changed since you read it. Read it again.", {
      code: "precondition_failed",
    });
  }
}

/**
 * The tag is a hash and is not stored, so it also follows what a view takes from other tables,
 * such as the names of a user's roles.
 *
 * @param hidden - State that a change can overwrite, but that the view does not show.
 */
export function tagged<View extends object>(view: View, ...hidden: unknown[]): Tagged<View> {
  const state = JSON.stringify([view, hidden]);
  return { view, tag: createHash("sha256").update(state).digest("base64url").slice(0, 22) };
}

/** Call it in the transaction that makes the change, under a lock that every writer takes. */
export function expectTag({ ifTagIn }: Target, { tag }: Tagged<object>): void {
  if (ifTagIn && !ifTagIn.includes(tag)) throw new StaleTagError();
}

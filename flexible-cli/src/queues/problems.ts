// Turns what a queue source has thrown into a problem that the command can print.
import type { Problem } from "flexible-core";
import { Failure, messageOf } from "../failure";
import { problemsIn } from "../inspection/thrown";

const REMEDIES = new Map([
  ["unavailable", "Check that the broker runs and that the entry has its address. Then try again."],
  [
    "unsupported_feature",
    "Read them with dead-letters list, publish anew what is still needed, and discard them.",
  ],
]);
const OTHER_REMEDY = "Fix what the message names, and try again.";

export function problemOf(thrown: unknown): Problem {
  const own = thrown instanceof Failure ? thrown.problem : problemsIn(thrown)[0];
  const { code = "internal" } = own ?? (Object(thrown) as { code?: unknown });
  return {
    code: String(code),
    message: withoutPasswords(own?.message ?? messageOf(thrown)),
    remedy: withoutPasswords(REMEDIES.get(String(code)) ?? own?.remedy ?? OTHER_REMEDY),
  };
}

/** Hides the password of each URL in the text. */
export function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/]{0,256}:)(?!\d{1,5}\/)\S{1,1024}@/g, "$1***@");
}

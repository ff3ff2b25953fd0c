// Turns what a queue source has thrown into a problem that the command can print.
import type { Problem } from "flexible-core";
import { Failure, messageOf } from "../failure";
import { problemsIn } from "../inspection/thrown";

const OTHER_REMEDY = "Fix what the message names, and try again.";

/** @param server - What the remedy calls the server, if that is away. */
export function problemOf(thrown: unknown, server = "broker"): Problem {
  const awayRemedy = `Check that the ${server} runs and that the entry has its address. Then try again.`;
  const own = thrown instanceof Failure ? thrown.problem : problemsIn(thrown)[0];
  const { code = "internal" } = own ?? (Object(thrown) as { code?: unknown });
  const remedy = own?.remedy ?? (code === "unavailable" ? awayRemedy : OTHER_REMEDY);
  return {
    code: String(code),
    message: withoutPasswords(own?.message ?? messageOf(thrown)),
    // A source's remedy names its method, where a user of the command needs the command.
    remedy: withoutPasswords(remedy).replace(/\bdeadLetters\b/, "dead-letters list"),
  };
}

/** Hides the password of each URL in the text. */
export function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/]{0,256}:)(?!\d{1,5}\/)\S{1,1024}@/g, "$1***@");
}

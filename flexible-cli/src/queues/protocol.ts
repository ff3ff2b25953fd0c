// What a queue command and the process that has loaded the entry say to each other, as JSON.
import type { Pattern, Problem } from "flexible-core";
import type { QueueStatus } from "flexible-core/messaging";
import type { StoredBinding } from "flexible-sql";
import type { Json } from "../inspection/protocol";

export interface LetterQuestion {
  readonly ask: "list" | "dry-run" | "replay" | "discard";
  readonly queue: string;
  readonly match: Pattern;
  readonly limit?: number;
  /** Count the matches, and wait for consent before discarding them. */
  readonly asksFirst?: boolean;
}

export type SqlQuestion = { readonly ask: "sql" } & (
  | { readonly action: "schema" | "bindings" }
  | { readonly action: "unbind"; readonly queue: string; readonly topic: string }
);

export type QueueQuestion = { readonly ask: "queues" } | LetterQuestion | SqlQuestion;

export type QueueInquiry = QueueQuestion & { readonly entry: string; readonly app?: string };

/** Bytes without loss: as text if they are UTF-8. */
export type Bytes = { readonly text: string } | { readonly base64: string };

export interface LetterReport {
  readonly name: string;
  readonly id?: string;
  readonly key?: string;
  readonly attempts: number;
  readonly error: { readonly code: string; readonly message: string };
  readonly failedAt?: number;
  readonly succeeded?: readonly string[];
  readonly headers: Json;
  readonly data?: Json;
  readonly rawBody: Bytes;
  /** Only a dry run has it. */
  readonly replay?: Forecast;
}

/** What a replay of one letter would do now. */
export interface Forecast {
  /** `"failed"`: matching it has thrown `error`. `"relayed"`: it goes to a publisher, not to routes. */
  readonly outcome: "matched" | "relayed" | "unmatched" | "unreadable" | "failed";
  readonly error?: string;
  readonly apps: readonly Reach[];
}

/** The listeners of one app that match a letter. */
export interface Reach {
  readonly app: string;
  /** The app is an inner layer, which gets the message only if a route forwards it. */
  readonly ifForwarded: boolean;
  readonly runs: readonly string[];
  readonly skipped: readonly string[];
  /** A listener of this name has succeeded, but several inner layers have one. */
  readonly maybeSkipped: readonly string[];
}

export interface QueueReport extends QueueStatus {
  readonly app: string;
}

export interface Tally {
  readonly read: number;
  readonly matched: number;
  /** How many dead letters the queue had at the start. */
  readonly total: number;
}

export interface QueueAnswer {
  /** Of the letters that were listed, replayed or discarded. */
  readonly count?: number;
  readonly queues?: readonly QueueReport[];
  /** Why a source is missing from `queues`. */
  readonly problems?: readonly Problem[];
  readonly schema?: string;
  readonly bindings?: readonly StoredBinding[];
  /** Whether the binding was there. */
  readonly unbound?: boolean;
}

export type QueueReply =
  | { readonly is: "loaded" }
  /** What follows can be stopped in an orderly way. */
  | { readonly is: "reading" | "changing" }
  | { readonly is: "progress"; readonly tally: Tally }
  | { readonly is: "letter"; readonly letter: LetterReport }
  /** After these two, the process waits for an {@link Order}. */
  | { readonly is: "waiting" }
  | { readonly is: "counted"; readonly count: number }
  | { readonly is: "done"; readonly answer: QueueAnswer };

export interface Order {
  readonly flexibleOrder: "continue" | "stop";
}

// What the command and the process that loads an entry say to each other, as JSON.
import type { Problem } from "flexible-core";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export interface HttpRequest {
  readonly method: string;
  readonly target: string;
  readonly headers: Record<string, string>;
  readonly body?: string;
}

/** An event, as the text of its JSON or as the request from which to make it. */
export type EventInput = { readonly json: string } | { readonly request: HttpRequest };

export type Question =
  | { readonly ask: "routes" }
  | { readonly ask: "check" }
  | { readonly ask: "explain"; readonly event: EventInput };

export type Inquiry = Question & { readonly entry: string; readonly app?: string };

export interface RouteReport {
  readonly name: string;
  readonly pattern: { [key: string]: Json };
  readonly meta: { [key: string]: Json };
}

export interface MissReport {
  readonly route: string;
  readonly field: string;
  readonly expected: Json;
  /** Absent where the event lacks the field. */
  readonly actual?: Json;
}

/** What one app answers. With `problems`, it may have no other answer. */
export interface AppReport {
  /** The name of its export. */
  readonly name: string;
  readonly problems: readonly Problem[];
  /** Only `check` asks for them. */
  readonly warnings?: readonly Problem[];
  readonly routes?: readonly RouteReport[];
  readonly matched?: readonly string[];
  readonly missed?: readonly MissReport[];
  /** With `"one"`, only the first match answers. */
  readonly delivery?: "one" | "all";
}

export interface AppsReply {
  readonly apps: readonly AppReport[];
}

export interface FailureReply {
  readonly failure: Problem;
  readonly detail?: string;
}

export type Reply = AppsReply | FailureReply;

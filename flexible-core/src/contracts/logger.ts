/**
 * Where an app writes its log. An implementer keeps each call on one line, whatever the message
 * and the context hold. An `Error` arrives under the key `error`.
 */
export interface FlexibleLogger {
  debug(message: string, context?: object): void;
  info(message: string, context?: object): void;
  warn(message: string, context?: object): void;
  error(message: string, context?: object): void;
  /** A logger that adds `context` to every line. */
  child?(context: object): FlexibleLogger;
  /** Settles when every line so far is written. Called before a process may be frozen or ended. */
  flush?(): void | Promise<void>;
}

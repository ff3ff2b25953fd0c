import { discardResult, FlexibleError } from "flexible-core";
import { holdStream, isStream, preview, REPLY } from "flexible-core/source";
import { formatCookie, type CookieOptions } from "../cookies";
import { isWebResponse } from "./web-values";
import { addHeader, now, type ReplyHeaders } from "./reply-headers";

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const FIELD_VALUE = /^[\t -~\x80-\xff]*$/;
/** What a URL cannot hold as it stands. Browsers read a backslash as a slash. */
const UNSAFE_IN_URL = /%(?![\da-f]{2})|[^\w!#$%&'()*+,./:;=?@[\]~-]+/gi;
const LONE_SURROGATE = /\p{Surrogate}/gu;

/** A mistake in what a handler answers with. The client gets a 500, and the log gets this. */
export function invalidReply(message: string, cause?: unknown): FlexibleError {
  return new FlexibleError("internal", message, {
    code: "invalid_reply",
    ...(cause !== undefined && { cause }),
  });
}

/**
 * Records a reply, and sends nothing itself. Record on the event's own, then return a value,
 * nothing or the response; or return a new one.
 *
 * @example
 * return new HttpResponse().status(201).header("Location", `/orders/${order.id}`).json(order);
 */
export class HttpResponse {
  /** @internal */
  code: number | undefined = undefined;
  /** @internal By lower-case name. Only `set-cookie` has a list. */
  headers: ReplyHeaders | undefined = undefined;
  /** @internal Under this name the app finds a stream. */
  body: unknown = undefined;
  /** @internal */
  isJson = false;
  /** @internal */
  readonly [REPLY] = true;
  /** @internal */
  readonly _isReply = true;
  #isClosed = false;
  #headerTimes: Record<string, number> | undefined;
  #bodyTime = 0;

  status(code: number): this {
    if (!Number.isInteger(code) || code < 200 || code > 599) {
      throw invalidReply(`The status ${preview(code)} is not a whole number from 200 to 599.`);
    }
    this.code = code;
    return this;
  }

  /** Forgets the recorded status, so that the result decides it again. */
  resetStatus(): this {
    this.code = undefined;
    return this;
  }

  /**
   * Sets a header, in place of an earlier value. `Set-Cookie` and `Vary` are added to. Throws if the
   * text could break out of the header.
   */
  header(name: string, value: string | number | readonly string[]): this {
    if (typeof name !== "string" || !TOKEN.test(name) || name === "__proto__") {
      throw invalidReply(`${preview(name)} is not a header's name.`);
    }
    const values = (typeof value === "object" && value !== null ? [...value] : [value]).map(
      (each) => {
        if (typeof each === "number" || (typeof each === "string" && FIELD_VALUE.test(each)))
          return String(each);
        throw invalidReply(
          `The header ${name} must be one line of Latin-1 text. Percent-encode anything else.`,
        );
      },
    );
    const key = name.toLowerCase();
    addHeader((this.headers ??= {}), key, key === "set-cookie" ? values : values.join(", "));
    (this.#headerTimes ??= {})[key] = now();
    return this;
  }

  /**
   * Adds a cookie. Its value is percent-encoded. By default it is `HttpOnly` and `SameSite=Lax`, and
   * `Secure` where browsers demand that.
   */
  cookie(name: string, value: string, options: CookieOptions = {}): this {
    let line: string;
    try {
      line = formatCookie(name, String(value).replace(LONE_SURROGATE, "\ufffd"), options);
    } catch (cause) {
      throw invalidReply(`The cookie ${preview(name)} has a malformed name or attribute.`, cause);
    }
    return this.header("set-cookie", line);
  }

  /** Sets the body to `value` as JSON, even if it is a string. */
  json(value: unknown): this {
    this.send(value ?? null).isJson = true;
    return this;
  }

  /** Sets the body, which is sent as a handler's result would be. */
  send(body?: unknown): this {
    if (body !== this.body) discardResult(this.body);
    this.body = body;
    this.isJson = false;
    this.#bodyTime = now();
    const stream = isWebResponse(body) ? body.body : body;
    if (this.#isClosed) this.close();
    else if (isStream(stream)) holdStream(stream);
    return this;
  }

  /** Sends the client to `location`, with whatever a URL cannot hold percent-encoded. */
  redirect(location: string, status = 302): this {
    if (typeof location !== "string" || !(status >= 300 && status <= 399)) {
      throw invalidReply(
        `redirect takes a location and then a 3xx status, not ${preview(location)} and ${preview(status)}.`,
      );
    }
    const url = location
      .replace(LONE_SURROGATE, "\ufffd")
      .replace(UNSAFE_IN_URL, encodeURIComponent);
    return this.status(status).header("location", url).send();
  }

  /** @internal When a header, or without a name the body, was last set. It is 0 if it never was. */
  timeOf(name?: string): number {
    if (name === undefined) return this.#bodyTime;
    return this.#headerTimes && Object.hasOwn(this.#headerTimes, name)
      ? this.#headerTimes[name]!
      : 0;
  }

  /** @internal The reply is settled. Lets go of the body, unless that is what is being sent. */
  close(sent?: unknown): void {
    this.#isClosed = true;
    if (this.body !== sent) discardResult(this.body);
    this.body = undefined;
  }
}

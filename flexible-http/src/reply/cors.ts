import { badOption, checkKeys, checkWholeNumber, isError, isThenable } from "flexible-core/source";
import type { HttpHeaders } from "../request/request";
import type { Reply } from "./reply";
import { addHeader } from "./reply-headers";
import { TOKEN } from "./response";

/** Which pages on other origins may call the app from a browser. */
export interface CorsOptions {
  /**
   * `"*"` (the default), origins such as `"https://app.example.com"`, or a test of an origin. A test
   * may be asynchronous. If it fails, that is logged and the origin is denied.
   */
  readonly origin?:
    string | readonly string[] | ((origin: string) => boolean | PromiseLike<boolean>);
  /** The default is GET, HEAD, POST, PUT, PATCH and DELETE. */
  readonly methods?: readonly string[];
  /** Request headers that a page may send. The default is whichever it asks for. */
  readonly allowedHeaders?: readonly string[];
  /** Reply headers that a page may read, beside `X-Request-Id` and `Retry-After`. */
  readonly exposedHeaders?: readonly string[];
  /** Lets pages send cookies. It needs origins other than `"*"`. */
  readonly credentials?: boolean;
  /** Seconds for which a browser may keep a preflight's answer. The default is 600. */
  readonly maxAge?: number;
}

const KEYS = ["origin", "methods", "allowedHeaders", "exposedHeaders", "credentials", "maxAge"];
const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[a-z\d._:[\]-]+$/;
const ALLOW_ORIGIN = "access-control-allow-origin";

export class Cors {
  /** `undefined` allows every origin. */
  private readonly allows: ((origin: string) => unknown) | undefined;
  /** The verdict on each request's origin, by the request's headers. */
  private readonly admitted = new WeakMap<HttpHeaders, boolean>();
  private readonly credentials: boolean;
  private readonly methods: string;
  private readonly allowedHeaders: string | undefined;
  private readonly exposedHeaders: string;
  private readonly maxAge: string;

  constructor(options: CorsOptions) {
    checkKeys("withCors", options, KEYS);
    const { origin = "*", methods = METHODS, allowedHeaders, exposedHeaders = [] } = options;
    const { credentials = false, maxAge = 600 } = options;
    if (typeof credentials !== "boolean")
      throw badOption("The credentials of withCors", credentials, "Give true or false.");
    if (credentials && origin === "*") {
      throw badOption(
        "withCors",
        options,
        "Name the origins that may send credentials: browsers refuse them for any origin.",
      );
    }
    this.allows =
      origin === "*" ? undefined : typeof origin === "function" ? origin : oneOf([origin].flat());
    this.credentials = credentials;
    this.methods = names("methods", methods).join(", ").toUpperCase();
    this.allowedHeaders = allowedHeaders && names("allowedHeaders", allowedHeaders).join(", ");
    this.exposedHeaders = [
      "X-Request-Id",
      "Retry-After",
      ...names("exposedHeaders", exposedHeaders),
    ].join(", ");
    this.maxAge = `${checkWholeNumber("The maxAge of withCors", maxAge, { min: 0, unit: "seconds" })}`;
  }

  /**
   * Tests a request's origin. Returns a promise, which never rejects, if the test does. Until
   * that resolves the origin is denied.
   */
  test(request: HttpHeaders, onError: (error: unknown) => void): Promise<void> | undefined {
    const { origin } = request;
    if (!this.allows || origin === undefined) return undefined;
    const decide = (verdict: unknown): void => {
      if (isError(verdict)) onError(verdict);
      this.admitted.set(request, verdict === true);
    };
    decide(false);
    try {
      const verdict = /^[!-~]+$/.test(origin) && this.allows(origin);
      if (isThenable(verdict)) return Promise.resolve(verdict).then(decide, onError);
      decide(verdict);
    } catch (error) {
      onError(error);
    }
    return undefined;
  }

  hasTested(request: HttpHeaders): boolean {
    return this.admitted.has(request);
  }

  /** The answer to an `OPTIONS` request, if that is a preflight. */
  preflight(request: HttpHeaders): Reply | undefined {
    if (request.origin === undefined || request["access-control-request-method"] === undefined)
      return undefined;
    const headers: Reply["headers"] = { vary: "Access-Control-Request-Headers" };
    if (this.admit(request, headers)) {
      const allowed = this.allowedHeaders ?? request["access-control-request-headers"];
      headers["access-control-allow-methods"] = this.methods;
      if (allowed && /^[ -~]+$/.test(allowed)) headers["access-control-allow-headers"] = allowed;
      headers["access-control-max-age"] = this.maxAge;
    }
    return { status: 204, headers, body: undefined };
  }

  /** Adds its headers to a reply, unless the handler has decided for itself. */
  addTo(headers: Reply["headers"], request: HttpHeaders): void {
    if (headers[ALLOW_ORIGIN] === undefined && this.admit(request, headers)) {
      headers["access-control-expose-headers"] ??= this.exposedHeaders;
    }
  }

  private admit(request: HttpHeaders, headers: Reply["headers"]): boolean {
    if (this.allows === undefined) {
      headers[ALLOW_ORIGIN] = "*";
      return true;
    }
    // Also without an origin, or a cache would give this reply to a page that needs the headers.
    addHeader(headers, "vary", "Origin");
    if (!this.admitted.get(request)) return false;
    headers[ALLOW_ORIGIN] = request.origin!;
    if (this.credentials) headers["access-control-allow-credentials"] = "true";
    return true;
  }
}

function oneOf(origins: readonly string[]): (origin: string) => boolean {
  if (
    origins.length === 0 ||
    !origins.every((each) => typeof each === "string" && ORIGIN.test(each))
  ) {
    const remedy =
      'Write each as browsers send it, such as "https://app.example.com": in lower case, with no path or wildcard. For more, give a function.';
    throw badOption("The origin of withCors", origins, remedy);
  }
  const allowed = new Set(origins);
  return (origin) => allowed.has(origin);
}

function names(option: string, list: readonly string[]): readonly string[] {
  const isList: boolean = Array.isArray(list);
  if (isList && list.every((name) => typeof name === "string" && TOKEN.test(name))) return list;
  throw badOption(`The ${option} of withCors`, list, "Give a list of names.");
}

import type * as Cookie from "cookie";

/** A cookie's attributes. */
export interface CookieOptions {
  /** Seconds until it expires. With 0 the browser removes it. */
  readonly maxAge?: number;
  readonly expires?: Date;
  readonly domain?: string;
  /** The default is `"/"`. */
  readonly path?: string;
  /** The default is `true`: scripts cannot read it. */
  readonly httpOnly?: boolean;
  /**
   * The default is `true` where browsers drop the cookie otherwise: with `sameSite: "none"`, with
   * `partitioned`, and for a name that starts with `__Secure-`, `__Host-` or `__Http-`.
   */
  readonly secure?: boolean;
  /** The default is `"lax"`. With `false` the attribute is left out. */
  readonly sameSite?: "strict" | "lax" | "none" | false;
  readonly partitioned?: boolean;
}

/** A request's cookies by name, percent-decoded. Of two with one name, the first counts. */
export type Cookies = Readonly<Record<string, string | undefined>>;

const SECURE_PREFIX = /^__(?:secure|host|http)-/i;

let library: typeof Cookie | undefined;

function cookie(): typeof Cookie {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use
  return (library ??= require("cookie") as typeof Cookie);
}

export function parseCookies(header: string | undefined): Cookies {
  return cookie().parse(header ?? "");
}

/** The value of a `Set-Cookie` header. Throws if the name or an attribute is malformed. */
export function formatCookie(name: string, value: string, options: CookieOptions): string {
  const { path = "/", httpOnly = true, sameSite = "lax" } = options;
  const needsSecure =
    String(sameSite).toLowerCase() === "none" || options.partitioned || SECURE_PREFIX.test(name);
  const secure = options.secure ?? needsSecure;
  return cookie().serialize(name, value, { ...options, path, httpOnly, sameSite, secure });
}

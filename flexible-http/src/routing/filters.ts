import {
  AtPath,
  ConfigurationError,
  type FilterFactory,
  type FilterSite,
  type FlexibleFilter,
  type Pattern,
} from "flexible-core";
import { preview, unknownKeys } from "flexible-core/source";

/** Patterns that a request must match, beside its method and path. */
export interface HttpMatch {
  /** Names match in any letter case. */
  readonly headers?: Pattern;
  readonly query?: Pattern;
  readonly data?: Pattern;
}

/**
 * A path template such as `/orders/:id`, alone or with patterns. It follows the controller's
 * prefix. On a controller's method, it defaults to the method's name; `"/"` is the prefix itself.
 */
export type HttpFilterConfig = string | { readonly path?: string; readonly match?: HttpMatch };

/**
 * Matches GET requests, and HEAD ones that no `HttpHead` route takes.
 *
 * @example
 * HttpGet({ path: "/orders/:id", match: { headers: { "X-Version": "2" } } });
 */
export const HttpGet = filterFor("HttpGet", ["GET", "HEAD"]);
/** Matches HEAD requests. */
export const HttpHead = filterFor("HttpHead", "HEAD");
/**
 * Matches POST requests.
 *
 * @example
 * HttpPost({ path: "/hooks", match: { data: { action: ["opened", "reopened"] } } });
 */
export const HttpPost = filterFor("HttpPost", "POST");
/** Matches PUT requests. */
export const HttpPut = filterFor("HttpPut", "PUT");
/** Matches PATCH requests. */
export const HttpPatch = filterFor("HttpPatch", "PATCH");
/** Matches DELETE requests. */
export const HttpDelete = filterFor("HttpDelete", "DELETE");
/** Matches OPTIONS requests. With `withCors`, preflights are answered before any route. */
export const HttpOptions = filterFor("HttpOptions", "OPTIONS");
/** Matches requests of every method. On the same path, a route that names the method wins. */
export const HttpAny = filterFor("HttpAny", undefined);

function filterFor(
  name: string,
  method: string | readonly string[] | undefined,
): FilterFactory<HttpFilterConfig> {
  const factory = (config: HttpFilterConfig = {}, site?: FilterSite): FlexibleFilter => {
    const refuse = (remedy: string): ConfigurationError =>
      new ConfigurationError({
        code: "invalid_filter",
        message: `${name} was given ${preview(config)}.`,
        remedy,
      });

    const options = typeof config === "string" ? { path: config } : config;
    if (!hasOnly(options, ["path", "match"]))
      throw refuse('Give it a path, such as "/users/:id", or { path, match }.');
    const { path = site?.name ?? "", match = {} } = options;
    if (typeof path !== "string") throw refuse('Its path is a string, such as "/users/:id".');
    if (!hasOnly(match, ["headers", "query", "data"]))
      throw refuse("Its match takes headers, query and data.");
    if (/(?<!\\)\?\w/.test(path))
      throw refuse("A path has no query: use { path, match: { query } }.");

    const { headers, query, data } = match;
    const routeData = {
      ...(method !== undefined && { method }),
      ...(AtPath(path, site).staticRouting.routeData as Pattern),
      ...(headers !== undefined && { headers: inLowerCase(headers) }),
      ...(query !== undefined && { query }),
    };
    return {
      staticRouting: { eventType: "http", routeData, ...(data !== undefined && { data }) },
      exclusive: true,
    };
  };
  // Messages about a filter that was not called name it.
  return Object.defineProperty(factory, "name", { value: name });
}

function hasOnly(value: unknown, keys: readonly string[]): boolean {
  return isFields(value) && unknownKeys(value, keys)?.length === 0;
}

function isFields(value: unknown): value is Pattern {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function inLowerCase(headers: Pattern): Pattern {
  if (!isFields(headers)) return headers;
  return Object.fromEntries(
    Object.entries(headers).map(([name, test]) => {
      const isBranches = (name === "$or" || name === "$and") && Array.isArray(test);
      return isBranches ? [name, (test as Pattern[]).map(inLowerCase)] : [name.toLowerCase(), test];
    }),
  );
}

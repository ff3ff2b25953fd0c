import { InvalidEventError } from "flexible-core";
import { joinHeaders, type HttpRequest } from "flexible-http/adapter";
import { fieldsOf, pairsOf, textOf, type Fields } from "../fields";
import type { Gateway } from "../trigger";

type Sent = Pick<HttpRequest, "method" | "url" | "headers" | "remoteAddress">;

/**
 * What in a decoded path would be read as syntax: `?`, `#`, and a `%` that starts no escape, or one
 * that no encoder writes (of a letter, a digit or `-._~`). Other escapes come from an emulator or a
 * test, and are decoded. From an HTTP API, which decodes twice, they take a threefold encoding.
 */
const NOT_SYNTAX = /[?#]|%(?![\da-f]{2})|%(?=2[de]|3\d|[46][1-9a-f]|[57][\da]|5f|7e)/gi;
const WITH_PORT = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/;
const OTHER_CHARSET = /;\s*charset\s*=[\s"']*(?!utf[-_]?8|(?:us-)?ascii)\w/i;

/** Undoes what the gateway did to a request, as far as that can be undone. */
export function requestOf(gateway: Gateway, event: Fields, basePath: string): Sent {
  const { http, identity } = fieldsOf(event.requestContext);
  const isSecond = gateway === "http-api-2" || gateway === "function-url";
  const sourceIp = textOf(fieldsOf(isSecond ? http : identity).sourceIp);
  let headers = headersOf(event, isSecond);
  // A function URL keeps only the first address of this header, which the client can forge.
  if (gateway === "function-url" && "x-forwarded-for" in headers) {
    headers = joinHeaders(pairsOf({ ...headers, "x-forwarded-for": sourceIp }));
  }
  const path = without(
    basePath,
    pathOf(gateway, event, String(isSecond ? event.rawPath : event.path)),
  );
  const query = queryOf(gateway, event, isSecond);
  return {
    method: String(isSecond ? fieldsOf(http).method : event.httpMethod).toUpperCase(),
    url: query === "" ? path : `${path}?${query}`,
    headers,
    remoteAddress: isBalancer(gateway)
      ? // The balancer adds its peer at the end. What stands before that is the client's word.
        headers["x-forwarded-for"]?.split(",").at(-1)?.trim().replace(WITH_PORT, "$1$2")
      : sourceIp,
  };
}

export function bodyOf(
  { body, isBase64Encoded }: Fields,
  contentType = "",
): Uint8Array | undefined {
  if (body == null) return undefined;
  // Only an event that was written by hand, as for the console's test, has a body that is not text.
  if (typeof body !== "string") return Buffer.from(JSON.stringify(body));
  // A gateway reads a text type as UTF-8, and puts U+FFFD in place of every other byte.
  if (isBase64Encoded !== true && OTHER_CHARSET.test(contentType) && body.includes("\ufffd")) {
    throw new InvalidEventError(
      "The gateway has damaged the body, because it is not UTF-8. Send UTF-8, or a binary type.",
    );
  }
  return Buffer.from(body, isBase64Encoded === true ? "base64" : "utf8");
}

export function isBalancer(gateway: Gateway): boolean {
  return gateway === "alb" || gateway === "alb-multi";
}

/** Encoded, and without the stage, which only an HTTP API puts there. */
function pathOf(gateway: Gateway, event: Fields, given: string): string {
  if (gateway !== "http-api-1" && gateway !== "http-api-2") {
    return given.replace(/[?#]/g, encodeURIComponent);
  }
  const { stage, domainName } = fieldsOf(event.requestContext);
  const path = given.replace(NOT_SYNTAX, encodeURIComponent);
  // On a custom domain, format 1.0 has the API mapping where 2.0 has the stage.
  const hasStage =
    typeof stage === "string" &&
    stage !== "$default" &&
    (gateway === "http-api-2" || (textOf(domainName)?.includes(".execute-api.") ?? true));
  return hasStage ? without(`/${stage}`, path) : path;
}

function without(prefix: string, path: string): string {
  if (path === prefix) return "/";
  return path.startsWith(`${prefix}/`) ? path.slice(prefix.length) : path;
}

function queryOf(gateway: Gateway, event: Fields, isSecond: boolean): string {
  const raw = isSecond ? textOf(event.rawQueryString) : undefined;
  if (raw !== undefined) return raw.replaceAll("#", "%23");
  const pairs = merged(event.multiValueQueryStringParameters, event.queryStringParameters);
  // API Gateway has decoded the names and values. A balancer has only split them.
  if (!isBalancer(gateway)) return new URLSearchParams(pairs).toString();
  return pairs.map((pair) => pair.join("=").replace(/[&#]/g, encodeURIComponent)).join("&");
}

function headersOf(event: Fields, isSecond: boolean): HttpRequest["headers"] {
  const lines = merged(event.multiValueHeaders, event.headers);
  const cookies = isSecond ? pairsOf({ cookie: event.cookies }) : [];
  if (cookies.length === 0) return joinHeaders(lines);
  // A function URL gives the cookies twice: in their list, and as a header.
  return joinHeaders([...lines.filter(([name]) => name.toLowerCase() !== "cookie"), ...cookies]);
}

/** Where an event has a name in both forms, the single value is only the last of the list. */
function merged(lists: unknown, singles: unknown): [string, string][] {
  const listed = fieldsOf(lists);
  return [...pairsOf(lists), ...pairsOf(singles).filter(([name]) => !Object.hasOwn(listed, name))];
}

import { NotFoundError, type EventContext, type Middleware } from "flexible-core";
import { badOption, checkKeys, checkWholeNumber, preview } from "flexible-core/source";
import type * as Mrmime from "mrmime";
import type { Stats } from "node:fs";
import { BYTES } from "../reply/reply-stream";
import { HttpResponse } from "../reply/response";
import type { HttpEvent, HttpRouteData } from "../request/event";
import type { HttpHeaders } from "../request/request";

export interface StaticOptions {
  /** The file that a folder's path gives. The default is `"index.html"`; `false` gives a 404. */
  readonly index?: string | false;
  /** Seconds for which a client may use a file without asking again. The default is 0. */
  readonly maxAge?: number;
}

interface Found {
  /** With links resolved. */
  readonly path: string;
  readonly stats: Stats;
}

const ABSENT = ["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"];

/**
 * A handler that sends the file named by the route's last parameter, or by the whole path if it has
 * none. It answers conditional and range requests. It sends no dotfile, and nothing outside
 * `folder`, not even through a link.
 *
 * @example
 * builder.addRoute(HttpGet("/assets/*file"), serveStatic("public", { maxAge: 3600 }));
 */
export function serveStatic(folder: string, options: StaticOptions = {}): Middleware {
  const fs = process.getBuiltinModule("node:fs");
  const paths = process.getBuiltinModule("node:path");
  checkKeys("serveStatic", options, ["index", "maxAge"]);
  const { index = "index.html", maxAge = 0 } = options;
  if (
    typeof folder !== "string" ||
    !fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()
  ) {
    throw badOption(
      "serveStatic",
      folder,
      `Give a folder that exists. A relative path starts at ${process.cwd()}.`,
    );
  }
  if (index !== false && (typeof index !== "string" || index === "" || !isPlainName(index))) {
    throw badOption("The index of serveStatic", index, "Give a file's name, or false.");
  }
  const cacheControl =
    checkWholeNumber("The maxAge of serveStatic", maxAge, { min: 0, unit: "seconds" }) > 0
      ? `max-age=${maxAge}`
      : "no-cache";
  const root = paths.resolve(folder);

  async function find(names: readonly string[]): Promise<Found | undefined> {
    if (!names.every(isPlainName)) return undefined;
    try {
      // The folder itself may be a link that each deployment moves.
      const [base, path] = await Promise.all([
        fs.promises.realpath(root),
        fs.promises.realpath(paths.join(root, ...names)),
      ]);
      const inside = paths.relative(base, path);
      if (paths.isAbsolute(inside) || !inside.split(paths.sep).every(isPlainName)) return undefined;
      return { path, stats: await fs.promises.stat(path) };
    } catch (error) {
      if (ABSENT.includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
      throw error;
    }
  }

  return async (context) => {
    const { routeData, url } = context.event as HttpEvent;
    let names = namesIn(context, routeData);
    let found = names && (await find(names));
    if (names && found?.stats.isDirectory() && index !== false) {
      found = await find((names = [...names, index]));
      const slashed = found && withSlash(url, routeData.path);
      if (slashed) return new HttpResponse().redirect(slashed, 301);
    }
    if (!names || !found?.stats.isFile())
      throw new NotFoundError(`There is no file at ${preview(routeData.path)}.`);
    const response = fileResponse(found, names.at(-1) ?? "", routeData.headers);
    // A cache that kept a 412 or a 416 would give it to everyone.
    return (response.code ?? 200) < 400 ? response.header("cache-control", cacheControl) : response;
  };
}

function namesIn({ params }: EventContext, { path }: HttpRouteData): string[] | undefined {
  // A guard on "/private/*rest" has not seen "/private%2Fx".
  if (path.includes("%2F")) return undefined;
  return (Object.values(params).at(-1) ?? path.replaceAll("%25", "%")).split("/");
}

/** Not hidden, not `..`, and not a name that Windows would read as a path, a stream or another name. */
function isPlainName(name: string): boolean {
  return !/^\.|[/\\\0]/.test(name) && !(process.platform === "win32" && /:|~\d|[. ]$/.test(name));
}

/** An index page's relative links work only from an address that ends in a slash. */
function withSlash(url: string | undefined, path: string): string | undefined {
  if (url === undefined || path === "/") return undefined;
  const [, sentPath = "", query = ""] = /^([^?]*)(.*)$/s.exec(url)!;
  const name = path.slice(path.lastIndexOf("/") + 1).replaceAll("%25", "%");
  return sentPath.endsWith("/") ? undefined : `./${encodeURIComponent(name)}/${query}`;
}

function fileResponse(
  { path, stats: { size, mtime } }: Found,
  name: string,
  request: HttpHeaders,
): HttpResponse {
  const etag = `"${size.toString(36)}-${mtime.getTime().toString(36)}"`;
  const modified = mtime.toUTCString();
  const response = new HttpResponse().header("etag", etag).header("last-modified", modified);
  const unmet = unmetCondition(request, etag, Date.parse(modified));
  if (unmet) return response.status(unmet);

  const ifRange = request["if-range"];
  const range =
    ifRange === undefined || ifRange === etag || ifRange === modified
      ? rangeOf(request.range, size)
      : undefined;
  const { start, end } = range ?? { start: 0, end: size - 1 };
  response.header("accept-ranges", "bytes");
  if (range && start > end) return response.status(416).header("content-range", `bytes */${size}`);
  if (range) response.status(206).header("content-range", `bytes ${start}-${end}/${size}`);
  return response
    .header("content-type", typeOf(name))
    .header("x-content-type-options", "nosniff")
    .header("content-length", end - start + 1)
    .send(size === 0 ? "" : read(path, start, end));
}

/** The status that a conditional request gets in place of the file, in the order of RFC 9110. */
function unmetCondition(request: HttpHeaders, etag: string, modified: number): number | undefined {
  const { "if-match": ifMatch, "if-none-match": ifNoneMatch } = request;
  const lists = (tags: string): boolean =>
    tags.split(",").some((tag) => [etag, "*"].includes(tag.trim()));
  if (
    ifMatch === undefined
      ? modified > Date.parse(request["if-unmodified-since"] ?? "")
      : !lists(ifMatch)
  )
    return 412;
  const isFresh =
    ifNoneMatch === undefined
      ? modified <= Date.parse(request["if-modified-since"] ?? "")
      : lists(ifNoneMatch.replaceAll("W/", ""));
  return isFresh ? 304 : undefined;
}

/** One range of bytes, empty if it lies outside the file. Several, or a malformed one, are ignored. */
function rangeOf(
  header: string | undefined,
  size: number,
): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header ?? "") ?? [];
  if (!first) return last ? { start: Math.max(0, size - Number(last)), end: size - 1 } : undefined;
  const [start, end] = [Number(first), last ? Number(last) : Infinity];
  return end < start ? undefined : { start, end: Math.min(end, size - 1) };
}

/** A generator opens the file only when it is read, so a reply that is dropped holds nothing. */
async function* read(path: string, start: number, end: number): AsyncGenerator<unknown> {
  yield* process.getBuiltinModule("node:fs").createReadStream(path, { start, end });
}

let mrmime: typeof Mrmime | undefined;

function typeOf(name: string): string {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use
  mrmime ??= require("mrmime") as typeof Mrmime;
  // The library has no vendor types, and this is the only one that browsers need.
  if (/\.ico$/i.test(name)) return "image/vnd.microsoft.icon";
  const type: unknown = name.includes(".") && mrmime.lookup(name);
  if (typeof type !== "string") return BYTES;
  return type.startsWith("text/") ? `${type}; charset=utf-8` : type;
}

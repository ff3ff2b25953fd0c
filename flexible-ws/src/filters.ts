import {
  AtPath,
  ConfigurationError,
  type FilterSite,
  type FlexibleFilter,
  type Pattern,
} from "flexible-core";
import { preview } from "flexible-core/source";

export interface WsMessageConfig {
  /** The frame's `event`. `*` stands for one dotted word and `#` for any number. */
  readonly name?: string;
  /** A template for the connection's path, whose parameters fill `params`. */
  readonly path?: string;
  /** A pattern on the frame's `data`. */
  readonly match?: Pattern;
}

/**
 * Matches a handshake. If the route fails, the client gets that error's HTTP status and no socket.
 * A controller's prefix goes before `path`; without a `path`, every connection matches.
 *
 * @example
 * builder.addRoute(WsConnect("/rooms/:room"), authenticate, joinRoom);
 */
export function WsConnect(path?: string, site?: FilterSite): FlexibleFilter {
  return filterOf({ kind: "connect", ...pathTest("WsConnect", path, site) });
}

/**
 * Matches a frame by its `event`. On a controller's method the name defaults to the method's;
 * elsewhere, to any. The controller's prefix goes before `path`, and never before the name.
 *
 * @example
 * builder.addRoute(WsMessage({ name: "order.place", match: { express: true } }), placeAtOnce);
 */
export function WsMessage(config?: string | WsMessageConfig, site?: FilterSite): FlexibleFilter {
  const fields = typeof config === "string" ? { name: config } : (config ?? {});
  const { name = site?.name, path, match, ...unknown } = fields;
  const isName = name === undefined || (typeof name === "string" && name !== "");
  if (typeof fields !== "object" || !isName || Object.keys(unknown).length > 0) {
    throw badConfig("WsMessage", config, "Give it a name, or { name, path, match }.");
  }
  const routeData = { kind: "message", ...nameTest(name), ...pathTest("WsMessage", path, site) };
  return filterOf(routeData, match);
}

/**
 * Matches the end of a connection, whose `data` is `{ code, reason }`. `path` is as for
 * {@link WsConnect}.
 *
 * @example
 * builder.addRoute(WsClose(), markOffline);
 */
export function WsClose(path?: string, site?: FilterSite): FlexibleFilter {
  return filterOf({ kind: "close", ...pathTest("WsClose", path, site) });
}

function filterOf(routeData: Pattern, data?: Pattern): FlexibleFilter {
  const staticRouting = { eventType: "ws", routeData, ...(data !== undefined && { data }) };
  return { staticRouting, exclusive: true };
}

function nameTest(name: string | undefined): Pattern {
  if (name === undefined) return {};
  const hasWildcard = name.split(".").some((word) => word === "*" || word === "#");
  return { name: hasWildcard ? [{ topic: name }] : name };
}

function pathTest(filter: string, path: string | undefined, site?: FilterSite): Pattern {
  if (path === undefined) return {};
  if (typeof path !== "string") throw badConfig(filter, path, 'Give it a path, such as "/ws".');
  // The pattern of AtPath has this one field.
  return AtPath(path, site).staticRouting.routeData as Pattern;
}

function badConfig(filter: string, config: unknown, remedy: string): ConfigurationError {
  const message = `${filter} was given ${preview(config)}.`;
  return new ConfigurationError({ code: "invalid_filter", message, remedy });
}

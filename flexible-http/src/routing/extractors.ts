import { extractor, RouteParam, type FlexibleExtractor } from "flexible-core";
import { parseCookies } from "../cookies";
import { HttpEvent } from "../request/event";
import type { HttpHeaders } from "../request/request";

/**
 * What the path's template captured, percent-decoded.
 *
 * @example
 * find(@Param(FromPath, "id") id: string) {}
 */
export const FromPath: FlexibleExtractor = {
  // The app knows a copy of `RouteParam` by its function, and checks the names that it reads.
  ...RouteParam,
};

/** The query. A repeated key gives an array. */
export const FromQuery: FlexibleExtractor = extractor(({ event }) => event.routeData?.query);

/**
 * The parsed body.
 *
 * @example
 * place(@Param(FromBody, { schema: Order }) order: Order) {}
 */
export const FromBody: FlexibleExtractor = extractor(({ event }) => event.data);

const headers = extractor(({ event }) => event.routeData?.headers);

/** The headers. A name matches in any letter case. */
export const FromHeaders: FlexibleExtractor = {
  extractValue: (context, name) => headers.extractValue(context, name?.toLowerCase()),
};

/** The cookies, also of another source's event that carries a request's headers. */
export const FromCookies: FlexibleExtractor = extractor(({ event }) => {
  if (event instanceof HttpEvent) return event.cookies;
  const header = (event.routeData?.headers as HttpHeaders | undefined)?.cookie;
  return parseCookies(typeof header === "string" ? header : undefined);
});

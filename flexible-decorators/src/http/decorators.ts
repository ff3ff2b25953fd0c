import {
  FullEvent,
  type FilterFactory,
  type FlexibleExtractor,
  type Middleware,
} from "flexible-core";
import { checkWholeNumber } from "flexible-core/source";
import {
  HttpDelete,
  HttpGet,
  HttpPatch,
  HttpPost,
  HttpPut,
  type HttpEvent,
  type HttpFilterConfig,
} from "flexible-http/fetch";
import type { ParamDecorator, RouteDecorator, StepDecorator } from "../marks";
import { Meta, Param, Route } from "../route-decorators";
import { combine, Use } from "../step-decorators";

function route(
  factory: FilterFactory<HttpFilterConfig>,
  config: HttpFilterConfig | undefined,
): RouteDecorator {
  // The method's name is not passed on, so a filter without a path matches the prefix alone.
  return Route((_, { prefix }) => factory(config, { prefix }));
}

/**
 * Routes GET requests, and HEAD ones, to the method. Without a path, it serves the prefix itself.
 *
 * @example
 * ```ts
 * \@Get(":id")
 * find(\@Param(FromPath, "id") id: string) {}
 * ```
 */
export function Get(path?: HttpFilterConfig): RouteDecorator {
  return route(HttpGet, path);
}

/** Like {@link Get}, for POST. */
export function Post(path?: HttpFilterConfig): RouteDecorator {
  return route(HttpPost, path);
}

/** Like {@link Get}, for PUT. */
export function Put(path?: HttpFilterConfig): RouteDecorator {
  return route(HttpPut, path);
}

/** Like {@link Get}, for PATCH. */
export function Patch(path?: HttpFilterConfig): RouteDecorator {
  return route(HttpPatch, path);
}

/** Like {@link Get}, for DELETE. */
export function Delete(path?: HttpFilterConfig): RouteDecorator {
  return route(HttpDelete, path);
}

const TheResponse: FlexibleExtractor = {
  extractValue: (context) => FullEvent.extractValue(context, "response"),
};

/** Fills a parameter with the `HttpEvent`. */
export function Req(): ParamDecorator {
  return Param(FullEvent);
}

/**
 * Fills a parameter with the event's `HttpResponse`, or with `undefined` on another transport.
 *
 * @example
 * ```ts
 * logOut(\@Resp() response: HttpResponse) {
 *   return response.redirect("/");
 * }
 * ```
 */
export function Resp(): ParamDecorator {
  return Param(TheResponse);
}

/**
 * Sets the status for when the handler succeeds, unless the handler sets another. It is also the
 * route's `meta.status`, which `openApi` reads.
 *
 * A result that `@Catch`, or a `@Use` above it, makes of an error does not get this status.
 *
 * @example
 * ```ts
 * \@Post()
 * \@Status(201)
 * place(order: Order) {}
 * ```
 */
export function Status(code: number): StepDecorator {
  checkWholeNumber("@Status", code, { min: 200, max: 599 });
  const record: Middleware = ({ event }, next) => {
    // The same method may serve a transport that has no status.
    const response = (event as Partial<HttpEvent>).response?.status(code);
    if (response === undefined) return next();
    return next().catch((error: unknown) => {
      // A `@Catch` may turn the error into a result, which must not look like the route's success.
      response.resetStatus();
      throw error;
    });
  };
  return combine(Meta("status", code), Use(record));
}

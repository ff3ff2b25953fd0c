import {
  ConfigurationError,
  ForbiddenError,
  PatternTree,
  type Middleware,
  type Pattern,
  type RouteInfo,
  type RouteRule,
} from "flexible-core";
import { Meta, type StepDecorator } from "flexible-decorators";
import { CURRENT_USER, notSignedIn } from "./current-user";

/** Such as `users:read`. */
export type PermissionName = `${string}:${string}`;

/** Who may use a route. */
export type RouteAccess = PermissionName | "signed-in" | "guest";

/** The events that a client can cause. All others come from a queue. */
const CLIENT_EVENTS = ["http", "ws"];

const DECLARED = Symbol("Access is declared");

const VALID_ACCESS = /^(guest|signed-in|[a-z][a-z\d-]{0,48}:[a-z][a-z\d-]{0,48})$/;

/**
 * Opens a route, or each of a controller's, to users with this permission. To name a permission
 * here is to create it: it is stored, and given to administrators, at the next start. What a
 * method declares replaces what its controller does.
 *
 * @example
 * `@Requires("users:read")`
 */
export function Requires(permission: PermissionName): StepDecorator {
  return openTo(permission);
}

/** Opens a route to every signed-in user. */
export function SignedIn(): StepDecorator {
  return openTo("signed-in");
}

/** Opens a route to anyone. */
export function Guest(): StepDecorator {
  return openTo("guest");
}

/** A second declaration would silently replace the first, where its author meant both to hold. */
function openTo(who: RouteAccess): StepDecorator {
  return (target: object, key?: string | symbol, method?: PropertyDescriptor) => {
    if (Reflect.hasOwnMetadata(DECLARED, target, key!)) {
      const { name } = typeof target === "function" ? target : target.constructor;
      throw new ConfigurationError({
        code: "invalid_route",
        message: `${key ? `${name}.${String(key)}` : name} declares its access twice.`,
        remedy: "Keep one of @Requires, @SignedIn and @Guest. Check a second rule with @Guard.",
      });
    }
    // On a class there is no key and no method, which both of these accept.
    Reflect.defineMetadata(DECLARED, true, target, key!);
    Meta("access", who)(target, key!, method!);
  };
}

export function declaredAccess(route: RouteInfo): RouteAccess | undefined {
  // Only the decorators above set this key, and `accessIsDeclared` has checked its value.
  return route.meta.access as RouteAccess | undefined;
}

export function permissionsOf(routes: readonly RouteInfo[]): string[] {
  const declared = routes.map((route) => declaredAccess(route) ?? "");
  return [...new Set(declared.filter((access) => access.includes(":")))];
}

/** Holds each event to what its route declares. It runs before anything reads the payload. */
export const authorise: Middleware = (context, next) => {
  const access = context.route && declaredAccess(context.route);
  // No route (a 404 follows), a listener, or a route for guests.
  if (access === undefined || access === "guest") return next();
  const actor = context.get(CURRENT_USER);
  if (!actor) throw notSignedIn();
  if (access === "signed-in" || actor.permissions.includes(access)) return next();
  throw new ForbiddenError(`This needs the permission ${access}.`);
};

/** Stops the start if a client could reach a route that does not say who may. */
export const accessIsDeclared: RouteRule = (route) => {
  const access = declaredAccess(route);
  if (access !== undefined) {
    return VALID_ACCESS.test(access)
      ? undefined
      : `"${access}" is not a lower-case name such as "users:read".`;
  }
  return CLIENT_EVENTS.some((eventType) => canMatch(route.pattern, eventType))
    ? 'A client can reach it, so it needs @Requires("…"), @SignedIn() or @Guest().'
    : undefined;
};

/** Whether any event of this type could match. A pattern that does not test the type could. */
function canMatch(pattern: Pattern, eventType: string): boolean {
  const { $or, $and } = pattern as { $or?: Pattern[]; $and?: Pattern[] };
  if ($or && !$or.some((each) => canMatch(each, eventType))) return false;
  if ($and && !$and.every((each) => canMatch(each, eventType))) return false;
  if (pattern.eventType === undefined) return true;
  const tree = new PatternTree<boolean>();
  tree.add({ eventType: pattern.eventType }, true);
  return tree.match({ eventType }).length > 0;
}

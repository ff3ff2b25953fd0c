import {
  ConfigurationError,
  type Constructor,
  type EventContext,
  type Middleware,
} from "flexible-core";
import { preview } from "flexible-core/source";
import { decorator, type RouteDecorator, type StepDecorator } from "./marks";

/** What a guard's class has. Its method may take `@Param`s in place of the context. */
export interface FlexibleGuard {
  allows(...args: never[]): boolean | undefined | PromiseLike<boolean | undefined>;
}

/** The names of the methods of `T`. */
export type MethodName<T> = {
  [K in keyof T]: T[K] extends (...args: never[]) => unknown ? K : never;
}[keyof T] &
  (string | symbol);

export interface StepOptions<Method> {
  /**
   * Passed to the method, after the context or its `@Param`s. If the class has a `static
   * checkConfig(config, method)`, that is awaited at start-up and can throw. The type is that of
   * the method's second parameter. With more than two parameters it is `unknown`.
   */
  readonly config?: Method extends (...args: infer Args) => unknown
    ? Required<Args> extends [unknown, unknown]
      ? Args[1]
      : unknown
    : unknown;
}

/**
 * Runs function middleware around the steps that follow it and the handler.
 *
 * @example
 * ```ts
 * \@Use(timeout(2_000), cancellation())
 * ```
 */
export function Use(...middleware: Middleware[]): StepDecorator {
  return combine(
    ...middleware.map((each) => decorator({ kind: "Use", middleware: each }, "class", "method")),
  );
}

/**
 * Lets the event through only if the function, or the class's `allows`, gives exactly `true`.
 * Otherwise the event fails with a `ForbiddenError`.
 *
 * @example
 * ```ts
 * \@Guard((context) => context.get(USER)?.role === "admin")
 * ```
 */
export function Guard(
  guard:
    | Constructor<FlexibleGuard>
    | ((context: EventContext) => boolean | undefined | PromiseLike<boolean | undefined>),
): StepDecorator {
  return decorator({ kind: "Guard", guard }, "class", "method");
}

/**
 * Calls `method(context, config)` on an instance from the container, before the handler. Throwing
 * refuses the event, and so does returning `false`.
 *
 * @example
 * ```ts
 * \@BeforeExecution(TimeoutMiddleware, "processEvent", { config: { timeout: 5000 } })
 * ```
 */
export function BeforeExecution<T, Name extends MethodName<T>>(
  Class: Constructor<T>,
  method: Name,
  options: StepOptions<T[Name]> = {},
): StepDecorator {
  return decorator({ kind: "BeforeExecution", Class, method, options }, "class", "method");
}

/**
 * Calls `method(context, config)` once the handler has succeeded. `@Param(PreviousResponse)` gives
 * it the result, and anything that it returns but `undefined` replaces that.
 *
 * @example
 * ```ts
 * \@AfterExecution(Redactor, "omit", { config: ["password"] })
 * ```
 */
export function AfterExecution<T, Name extends MethodName<T>>(
  Class: Constructor<T>,
  method: Name,
  options: StepOptions<T[Name]> = {},
): StepDecorator {
  return decorator({ kind: "AfterExecution", Class, method, options }, "class", "method");
}

/**
 * Turns an error from any step of the route into a result, or into another error if `handle`
 * throws or returns one. An error meets those of the method, top to bottom, then those of the class.
 *
 * @example
 * ```ts
 * \@Catch(UniqueViolation, () => new ConflictError("That name is taken."))
 * ```
 */
export function Catch<Caught extends Error>(
  ErrorClass: abstract new (...args: never[]) => Caught,
  handle: (error: Caught, context: EventContext) => unknown,
): StepDecorator {
  return decorator({ kind: "Catch", ErrorClass, handle }, "class", "method");
}

/**
 * One decorator that does what these would, written one below the other.
 *
 * @example
 * const Requires = (permission: string) => combine(Meta("permission", permission), Guard(Access));
 */
export function combine(...decorators: StepDecorator[]): StepDecorator;
/** If one of the decorators only goes on a method, so does the combined one. */
export function combine(...decorators: RouteDecorator[]): RouteDecorator;
export function combine(...decorators: RouteDecorator[]): RouteDecorator {
  const stray = decorators.findIndex((each) => typeof each !== "function");
  if (stray >= 0) {
    throw new ConfigurationError({
      code: "invalid_option",
      message: `Decorator ${stray + 1} of combine is ${preview(decorators[stray])}.`,
      remedy: "Give it decorators, as in combine(Meta(key, value), Guard(Access)).",
    });
  }
  return (target, key, method) => {
    let current = method;
    for (const each of decorators.toReversed()) {
      // Someone else's decorator may give back a method to use instead.
      current = (each(target, key, current) as PropertyDescriptor | undefined) ?? current;
    }
    return current === method ? undefined : current;
  };
}

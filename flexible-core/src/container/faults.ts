import { ConfigurationError, toError, type Problem } from "../errors";
import type { Request } from "./class-needs";
import { nameOf } from "./tokens";

/** A wiring mistake, without the chain of services that leads to it. */
export interface Fault {
  readonly code: string;
  readonly message: string;
  readonly remedy: string;
}

/** A longer chain is cut short in a message. `Problem.chain` has all of it. */
const NAMES_IN_MESSAGE = 24;

export function problemAt(chain: readonly string[], fault: Fault): Problem {
  const half = NAMES_IN_MESSAGE / 2;
  const hidden = chain.length - NAMES_IN_MESSAGE;
  const shown =
    hidden > 1 ? [...chain.slice(0, half), `(${hidden} more)`, ...chain.slice(-half)] : chain;
  const start = chain.length > 0 ? `${shown.join(" → ")}: ` : "";
  return { ...fault, message: start + fault.message, chain };
}

export function errorAt(chain: readonly string[], fault: Fault): ConfigurationError {
  return new ConfigurationError(problemAt(chain, fault));
}

export function missingBinding(name: string, isInChild: boolean): Fault {
  return {
    code: "missing_binding",
    message: `nothing is registered for ${name}${isInChild ? " where the singleton that needs it is built" : ""}.`,
    remedy: isInChild
      ? `A singleton does not see a child's bindings. Register ${name} in the parent, or the singleton in the child.`
      : "Register it, or list it under a module's providers.",
  };
}

export function missingMetadata({ place, untyped, token }: Request): Fault {
  return {
    code: "missing_metadata",
    message: untyped
      ? `${place?.()} has no type metadata.`
      : `${place?.()} has the type ${nameOf(token)} at run time, which names no service.`,
    remedy: untyped
      ? "Give it @Inject(token), or register the class with an inject list. Types are recorded only for a decorated class under emitDecoratorMetadata, and never by esbuild or tsx."
      : "Give it @Inject(token): interfaces, unions and primitives leave no class behind. If it is a class in a circular import, use @Inject(lazy(() => Other)).",
  };
}

export function undefinedToken({ place, token }: Request, thrown?: unknown): Fault {
  const what = thrown ? `cannot be read: ${toError(thrown).message}` : `is ${nameOf(token)}`;
  return {
    code: "undefined_token",
    message: `the token ${place ? `for ${place()}` : "asked for"} ${what}.`,
    remedy:
      token === undefined || thrown
        ? "A circular import is the usual cause. Use @Inject(lazy(() => Other)) with the type Lazy<Other>, or move the token to a file of its own."
        : "Use token(name), a string, a symbol or a class. A function that returns one goes inside lazy().",
  };
}

export function cycle(name: string, isAtRunTime = false): Fault {
  return {
    code: "dependency_cycle",
    message: `${name} ${isAtRunTime ? "is needed while it is being built" : "depends on itself"}.`,
    remedy: isAtRunTime
      ? "Use a lazy dependency, or call resolve, only after the constructor or factory has returned."
      : "Move what they share to another service, or break the cycle with @Inject(lazy(() => Other)).",
  };
}

export function captive(holder: string, lifetime: string, held: string): Fault {
  return {
    code: "captive_dependency",
    message: `${holder} has the lifetime "${lifetime}", so it would keep one event's ${held} for all events.`,
    remedy: `Give ${holder} the lifetime "event", or pass ${held} to its methods.`,
  };
}

export function outsideEvent(name: string): Fault {
  return {
    code: "outside_event",
    message: `${name} exists only during an event, and was asked for outside one.`,
    remedy:
      "Use context.get(token). A tsyringe factory never sees the event: use registerFactory with an inject list.",
  };
}

export function unsetEventToken(name: string): Fault {
  return {
    code: "missing_binding",
    message: `nothing has set ${name} for this event.`,
    remedy: "Call context.set(token, value) in an earlier step, or inject optional(token).",
  };
}

export function notInitialized(name: string): Fault {
  return {
    code: "not_initialized",
    message: `the async factory of ${name} has not finished.`,
    remedy:
      "Await app.run() or container.initialize() first. An async factory that needs it lists it under inject.",
  };
}

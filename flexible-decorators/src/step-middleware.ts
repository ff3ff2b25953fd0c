// Each step is a separate entry in the pipeline, so that the app can refuse to start it after a
// timeout. A step makes a promise only if the code that it calls returns one.
import {
  ForbiddenError,
  PreviousResponse,
  type EventContext,
  type Middleware,
} from "flexible-core";
import { isError, isThenable, takeResult } from "flexible-core/source";
import type { Call } from "./method-call";

type Next = () => Promise<unknown>;
type Sequel = (outcome: unknown, context: EventContext, next: Next) => unknown;

const RESULT = PreviousResponse.token;

function callThen(call: Call, sequel: Sequel): Middleware {
  const proceed: Sequel = (outcome, context, next) => {
    if (isError(outcome)) throw outcome;
    return sequel(outcome, context, next);
  };
  return (context, next) => {
    const outcome = call(context);
    return isThenable(outcome)
      ? Promise.resolve(outcome).then((late) => proceed(late, context, next))
      : proceed(outcome, context, next);
  };
}

export function guarding(call: Call, name: string): Middleware {
  return callThen(call, (verdict, context, next) =>
    verdict === true ? next() : refuse(context, name),
  );
}

export function preceding(call: Call, name: string): Middleware {
  return callThen(call, (verdict, context, next) =>
    verdict === false ? refuse(context, name) : next(),
  );
}

/** The log says which step it was. The sender is not told the names of classes. */
function refuse(context: EventContext, by: string): never {
  context.logger.debug("Event refused", { by });
  throw new ForbiddenError();
}

/** The handler and the `@AfterExecution` steps, each of which hands the result to the next. */
export function handling(handler: Call, afterwards: readonly Call[]): Middleware[] {
  if (afterwards.length === 0) return [handler];
  const following = afterwards.map((call, index) =>
    callThen(call, (replacement, context, next) => {
      const result = replacement === undefined ? context.get(RESULT) : replacement;
      return index === afterwards.length - 1 ? result : handOn(result, context, next);
    }),
  );
  return [callThen(handler, handOn), ...following];
}

function handOn(result: unknown, context: EventContext, next: Next): unknown {
  takeResult(context, result);
  context.set(RESULT, result);
  return next();
}

export function catching(
  ErrorClass: abstract new (...args: never[]) => unknown,
  handle: (error: unknown, context: EventContext) => unknown,
): Middleware {
  return (context, next) =>
    next().catch((error: unknown) => {
      if (!(error instanceof ErrorClass)) throw error;
      return handle(error, context);
    });
}

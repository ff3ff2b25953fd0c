import {
  applySchema,
  ValidationError,
  type EventContext,
  type Token,
  type ValidationIssue,
} from "flexible-core";
import { isExpected } from "flexible-core/source";
import type { Key } from "./marks";
import type { Parameter } from "./parameters";

export type Call = (context: EventContext) => unknown;

type Instance = Record<Key, (...args: unknown[]) => unknown>;

/**
 * Plans a call of a method on the event's instance of a class. The method is looked up on the
 * instance, so that the container can give a subclass or a stub.
 */
export function planCall(Class: Token, key: Key, parameters: readonly Parameter[]): Call {
  const token = Class as Token<Instance>;
  if (parameters.some(({ input }) => input?.schema)) return validatingCall(token, key, parameters);

  const readers = parameters.map(readerOf);
  const [a, b, c, d] = readers as [Call, Call, Call, Call];
  // One case for each usual arity spares an array and a spread for every event.
  switch (readers.length) {
    case 0:
      return (at) => at.get(token)[key]!();
    case 1:
      return (at) => at.get(token)[key]!(a(at));
    case 2:
      return (at) => at.get(token)[key]!(a(at), b(at));
    case 3:
      return (at) => at.get(token)[key]!(a(at), b(at), c(at));
    case 4:
      return (at) => at.get(token)[key]!(a(at), b(at), c(at), d(at));
    default:
      return (at) => at.get(token)[key]!(...readers.map((read) => read(at)));
  }
}

/**
 * An extractor may give a promise. With a schema it is awaited. Without one the method gets it and
 * may never await it, so a failure is logged here.
 */
function readerOf({ read, input }: Parameter): Call {
  if (input === undefined) return read;
  return (context) => {
    const value = read(context);
    if (value instanceof Promise) {
      value.catch((error: unknown) => {
        if (!input.schema && !isExpected(error))
          context.logger.error("An extractor failed", { error });
      });
    }
    return value;
  };
}

/** Builds no instance unless every argument is valid, and lists the issues of all that are not. */
function validatingCall(token: Token<Instance>, key: Key, parameters: readonly Parameter[]): Call {
  const checks = parameters.flatMap(({ input }, index) =>
    input?.schema ? [{ index, name: input.name, schema: input.schema }] : [],
  );

  const readers = parameters.map(readerOf);

  return (context) => {
    const args = readers.map((read) => read(context));
    let failures: unknown[] | undefined;
    let waits: Promise<unknown>[] | undefined;
    for (const { index, name, schema } of checks) {
      try {
        const output = applySchema(schema, args[index], name);
        args[index] = output;
        if (output instanceof Promise) {
          (waits ??= []).push(
            output.then(
              (value: unknown) => (args[index] = value),
              (error: unknown) => ((failures ??= [])[index] = error),
            ),
          );
        }
      } catch (error) {
        (failures ??= [])[index] = error;
      }
    }

    if (waits === undefined) {
      if (failures) throw joined(failures);
      return context.get(token)[key]!(...args);
    }
    return Promise.all(waits).then(() => {
      // The event may have run out of time while a schema was at work.
      context.signal.throwIfAborted();
      if (failures) throw joined(failures);
      return context.get(token)[key]!(...args);
    });
  };
}

/** @param sparse - What was thrown, by the position of its parameter. */
function joined(sparse: readonly unknown[]): unknown {
  const failures = Object.values(sparse);
  const issues: ValidationIssue[][] = [];
  for (const failure of failures) {
    // A schema that throws is a fault of the program, not of the event.
    if (!(failure instanceof ValidationError)) return failure;
    issues.push([...failure.issues]);
  }
  return failures.length === 1 ? failures[0] : new ValidationError(issues.flat());
}

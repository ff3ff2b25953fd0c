import { eventToken } from "../container";
import type { EventContext, FlexibleExtractor, Middleware, Schema } from "../contracts";
import { ConfigurationError, preview } from "../errors";
import { applySchema, isSchema } from "../inputs/schema";

/** Middleware that validates one input, and keeps the schema's output for later steps. */
export interface Validation<Output> extends Middleware {
  /** The schema's output for this event. */
  read(context: EventContext): Output;
}

/**
 * Refuses the event with a `ValidationError` unless what `extractor` gives fits a Standard Schema.
 *
 * @example
 * const order = validate(FromBody, z.object({ total: z.number() }));
 * builder.addRoute(HttpPost("/orders"), order, (context) => place(order.read(context)));
 */
export function validate<Output>(
  extractor: FlexibleExtractor,
  config: Schema<Output> | { readonly name?: string; readonly schema: Schema<Output> },
): Validation<Output> {
  const { name, schema } = isSchema(config) ? { name: undefined, schema: config } : { ...config };
  if (typeof extractor?.extractValue !== "function" || !isSchema(schema)) {
    throw new ConfigurationError({
      code: "invalid_option",
      message: `validate was given ${preview(extractor)} and ${preview(config)}.`,
      remedy: "Give it an extractor, and a Standard Schema or { name, schema }.",
    });
  }

  const OUTPUT = eventToken<{ value: Output }>("ValidatedInput");
  const middleware: Middleware = (context, next) => {
    const proceed = (value: Output): Promise<unknown> => {
      context.set(OUTPUT, { value });
      return next();
    };
    const output = applySchema(schema, extractor.extractValue(context, name), name);
    return output instanceof Promise ? output.then(proceed) : proceed(output);
  };

  return Object.assign(middleware, {
    inputs: [{ extractor, name, schema }],
    read(context: EventContext): Output {
      const output = context.get(OUTPUT);
      if (output) return output.value;
      throw new ConfigurationError({
        code: "invalid_route",
        message: `${context.route?.name} reads an input that was not validated.`,
        remedy:
          "List the result of validate() among the route's middleware, before the step that reads it.",
      });
    },
  });
}

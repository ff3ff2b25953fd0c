// In NestJS a parameter's class can carry class-validator's rules. Here nothing applies them.
import { EventData, type Middleware, type Problem, type RouteInput } from "flexible-core";
import { isSchema } from "flexible-core/source";
import { nameOf } from "./class-name";
import { lineageOf, marksOf, ofKind, type Key } from "./marks";

/** The part of class-validator's store that is read. It keeps one, on the global object. */
interface RuleStore {
  getTargetValidationMetadatas?(Class: object, schema: string): readonly unknown[];
}

/**
 * Warns of each parameter whose class has such rules, and which no schema checks.
 *
 * @param methods - The route's handler, then the methods that its steps call.
 */
export function unvalidatedParameters(
  route: string,
  methods: readonly { readonly Class: object; readonly key: Key }[],
  steps: readonly Middleware[],
): Problem[] {
  const store = (globalThis as { classValidatorMetadataStorage?: RuleStore })
    .classValidatorMetadataStorage;
  if (typeof store?.getTargetValidationMetadatas !== "function") return [];
  const checked = steps.flatMap(({ inputs = [] }) => inputs).filter(({ schema }) => schema);

  return methods.flatMap(({ Class, key }, position) => {
    const marks = ofKind(marksOf(Class, key), "Param");
    return parameterTypes(Class, key).flatMap((Type, index) => {
      const mark = marks.findLast((each) => each.index === index);
      const isPayload = !mark && position === 0 && index === 0;
      if (typeof Type !== "function" || !(mark ?? isPayload)) return [];
      const { extractor, options } = mark ?? { extractor: EventData, options: {} };
      const { name, schema } = (
        typeof options === "string" ? { name: options } : Object(options)
      ) as Partial<RouteInput>;
      const isChecked = (input: RouteInput): boolean =>
        (input.extractor === extractor || isPayload) &&
        (input.name === undefined || input.name === name);
      if (schema || isSchema(options) || checked.some(isChecked)) return [];
      if (!store.getTargetValidationMetadatas!(Type, "").length) return [];

      const method = position === 0 ? "" : ` of ${nameOf(Class)}.${String(key)}`;
      return {
        code: "unvalidated_parameter",
        message: `${route}: parameter ${index + 1}${method} is typed as ${nameOf(Type)}, whose class-validator rules Flexible does not apply.`,
        remedy:
          "Give its @Param a Standard Schema, as in @Param(FromBody, schema). That schema can call class-validator.",
      };
    });
  });
}

/** What the compiler recorded for the method, in the nearest class that has it decorated. */
function parameterTypes(Class: object, key: Key): readonly unknown[] {
  // flexible-core loads reflect-metadata.
  const reflect = Reflect as {
    getOwnMetadata?(name: string, of: object, key: Key): unknown[] | undefined;
  };
  const recorded = lineageOf(Class).map((each) =>
    reflect.getOwnMetadata?.("design:paramtypes", each, key),
  );
  return recorded.findLast((types) => types !== undefined) ?? [];
}

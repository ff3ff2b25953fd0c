import type { EventContext } from "./context";

/** Takes one value out of an event, for a handler's parameter. */
export interface FlexibleExtractor {
  /** With a `name`, returns that field. Without one, returns the whole value. */
  extractValue(context: EventContext, name?: string): unknown;
}

/** The part of Standard Schema that Flexible uses. Zod, Valibot and ArkType all have it. */
export interface Schema<Output = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | {
      readonly issues: readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[];
    };

/** Something that a route reads from its events, declared for tools such as `openApi`. */
export interface RouteInput {
  readonly extractor: FlexibleExtractor;
  readonly name?: string;
  readonly schema?: Schema;
}

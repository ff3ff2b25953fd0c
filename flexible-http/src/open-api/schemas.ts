import { toError, type Schema } from "flexible-core";

export type JsonSchema = Record<string, unknown>;

/** The Standard JSON Schema extension. */
interface Describable {
  readonly vendor?: string;
  readonly jsonSchema?: { input(options: { target: string; libraryOptions?: object }): JsonSchema };
}

const DRAFT = "draft-2020-12";
const COMPONENT = "#/components/schemas/";

const PROBLEM: JsonSchema = {
  type: "object",
  description: "An error, as in RFC 9457.",
  required: ["status", "title", "detail", "code", "requestId"],
  properties: {
    status: { type: "integer" },
    title: { type: "string" },
    detail: { type: "string" },
    code: { type: "string", description: "A stable name for programs to test." },
    requestId: { type: "string" },
    issues: {
      type: "array",
      items: {
        type: "object",
        required: ["path", "message"],
        properties: {
          path: { type: "array", items: { type: ["string", "integer"] } },
          message: { type: "string" },
        },
      },
    },
  },
};

export const PROBLEM_REF = `${COMPONENT}Problem`;

/** Turns Standard Schemas into JSON Schemas, and gathers the parts that they refer to. */
export class SchemaBook {
  readonly components = new Map<string, JsonSchema>([["Problem", structuredClone(PROBLEM)]]);

  private readonly converted = new Map<Schema, JsonSchema>();
  /** The names given so far, by the definition as its library wrote it. */
  private readonly names = new Map<string, string>();

  constructor(private readonly warn: (message: string, fields: object) => void) {}

  /** What the schema accepts. A part that has no JSON Schema accepts anything, with one warning. */
  describe(schema: Schema, route: string): JsonSchema {
    let json = this.converted.get(schema);
    if (!json) this.converted.set(schema, (json = this.convert(schema, route)));
    return json;
  }

  /** The definition behind a reference to a component; any other schema as it is. */
  resolve(schema: JsonSchema): JsonSchema {
    const { $ref: ref } = schema;
    return (typeof ref === "string" && this.components.get(ref.slice(COMPONENT.length))) || schema;
  }

  private convert(schema: Schema, route: string): JsonSchema {
    const { vendor, jsonSchema } = schema["~standard"] as Describable;
    try {
      if (!jsonSchema) throw new Error("Its library has no ~standard.jsonSchema.");
      return this.hoist(jsonSchema.input({ target: DRAFT }));
    } catch (thrown) {
      this.warn("A schema, or part of it, is left out of the OpenAPI document", {
        route,
        vendor,
        reason: toError(thrown).message,
      });
    }
    try {
      // With this option zod leaves open only what it cannot express, such as a date.
      const libraryOptions = { unrepresentable: "any" };
      return this.hoist(jsonSchema?.input({ target: DRAFT, libraryOptions }) ?? {});
    } catch {
      return {};
    }
  }

  /** A schema's references start at its own root, but in a document they start at the document's. */
  private hoist(whole: JsonSchema): JsonSchema {
    const { $defs = {}, ...root } = whole;
    delete root.$schema;
    const parts = new Map(
      Object.entries($defs as Record<string, JsonSchema>).map(([name, part]) => [
        `#/$defs/${name}`,
        part,
      ]),
    );
    const isRecursive = JSON.stringify(whole).includes('"$ref":"#"');
    if (isRecursive) parts.set("#", root);

    const names = new Map<string, string>();
    for (const [ref, part] of parts) {
      // A schema that refers to others can only be reused within the same root schema.
      const text = JSON.stringify(part);
      const identity = `${ref} ${text.includes('"$ref"') ? JSON.stringify(whole) : text}`;
      names.set(ref, this.nameFor(identity, ref === "#" ? "Schema" : ref.slice("#/$defs/".length)));
    }
    const relink = (part: JsonSchema): JsonSchema =>
      JSON.parse(JSON.stringify(part), (key, value: unknown) => {
        const name = key === "$ref" && typeof value === "string" && names.get(value);
        return name ? COMPONENT + name : value;
      }) as JsonSchema;

    for (const [ref, part] of parts) this.components.set(names.get(ref)!, relink(part));
    return relink(isRecursive ? { $ref: "#" } : root);
  }

  private nameFor(identity: string, wish: string): string {
    let name = this.names.get(identity);
    if (name === undefined) {
      name = unusedName(wish.replace(/[^\w.-]/g, "_"), this.components);
      this.names.set(identity, name);
      this.components.set(name, {});
    }
    return name;
  }
}

export function unusedName(wish: string, taken: { has(name: string): boolean }): string {
  let name = wish;
  for (let n = 2; taken.has(name); n++) name = `${wish}${n}`;
  return name;
}

/** Whether the schema turns down an absent value. */
export async function needsValue(schema: Schema): Promise<boolean> {
  try {
    return (await schema["~standard"].validate(undefined)).issues !== undefined;
  } catch {
    return true;
  }
}

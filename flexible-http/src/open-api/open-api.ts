import { FLEXIBLE_APP_TYPES, type FlexibleApp, type RouteDescription } from "flexible-core";
import { badOption } from "flexible-core/source";
import { PROBLEM_TYPE } from "../reply/problem";
import { addressesOf, type Address } from "./addresses";
import { inputsOf, type Field, type Inputs } from "./inputs";
import { PROBLEM_REF, SchemaBook, unusedName, type JsonSchema } from "./schemas";

/** The `info` of an OpenAPI document. */
export interface OpenApiInfo {
  readonly title: string;
  readonly version: string;
  readonly [field: string]: unknown;
}

/** An OpenAPI 3.1 document, as plain data. Spread it to add `servers` or `security`. */
export interface OpenApiDocument {
  openapi: string;
  info: OpenApiInfo;
  /** Operations by path and lower-case method. */
  paths: Record<string, Record<string, Record<string, unknown>>>;
  components: { schemas: Record<string, object>; responses: Record<string, object> };
}

/** One route at one address. */
interface Variant extends Inputs {
  readonly route: RouteDescription;
  readonly isNamed: boolean;
}

type Operation = Record<string, unknown> & {
  parameters?: Pick<Field, "name" | "in">[];
  responses?: object;
};

/**
 * Describes the app's HTTP routes, from their filters and the schemas of their inputs. A route's
 * `meta.status` is its success status, and its `meta.openApi` is merged into its operation, or
 * leaves it out if it is `false`. Of a layered app, pass the layer that has the routes.
 *
 * @example
 * builder.addRoute(HttpGet("/openapi.json"), () => openApi(app, { title: "Orders", version: "1.0.0" }));
 */
export async function openApi(app: FlexibleApp, info: OpenApiInfo): Promise<OpenApiDocument> {
  if (typeof info?.title !== "string" || typeof info.version !== "string") {
    throw badOption("openApi", info, "Give it the app, and then { title, version }, both strings.");
  }
  const routes = await app.routes();
  const { LOGGER } = FLEXIBLE_APP_TYPES;
  const book = new SchemaBook((message, fields) => {
    (app.container.isRegistered(LOGGER) ? app.container.resolve(LOGGER) : console).warn(
      message,
      fields,
    );
  });

  const paths: OpenApiDocument["paths"] = {};
  const ids = new Set<string>();
  for (const [path, byMethod] of await variantsOf(routes, book)) {
    paths[path] = Object.fromEntries(
      [...byMethod].map(([method, variants]) => [method, operationOf(variants, book, ids)]),
    );
  }
  const problem = (description: string): object => ({
    description,
    content: { [PROBLEM_TYPE]: { schema: { $ref: PROBLEM_REF } } },
  });
  const components = {
    schemas: Object.fromEntries(book.components),
    responses: {
      Invalid: problem("The request is malformed, or fails validation."),
      Error: problem("An error."),
    },
  };
  // Operations share schemas here, and whoever edits one should not change another.
  return JSON.parse(
    JSON.stringify({ openapi: "3.1.0", info, paths, components }),
  ) as OpenApiDocument;
}

async function variantsOf(
  routes: readonly RouteDescription[],
  book: SchemaBook,
): Promise<Map<string, Map<string, Variant[]>>> {
  const paths = new Map<string, Map<string, Variant[]>>();
  // OpenAPI forbids two paths that differ only in the names of parameters, so the first one's names
  // are used.
  const namers = new Map<string, Address>();
  for (const route of routes.filter(({ meta }) => meta.openApi !== false)) {
    for (const address of addressesOf(route.pattern)) {
      const { texts, method, isNamed } = address;
      const shape = texts.join("{}");
      const { names } = namers.get(shape) ?? namers.set(shape, address).get(shape)!;
      const path = texts.map((text, i) => (i === 0 ? text : `{${names[i - 1]}}${text}`)).join("");

      const inputs = await inputsOf(route, address, book);
      const parameters = inputs.parameters.map((field) =>
        field.in === "path" ? { ...field, name: names[address.names.indexOf(field.name)]! } : field,
      );
      const byMethod = paths.get(path) ?? new Map<string, Variant[]>();
      paths.set(
        path,
        byMethod.set(method, [
          ...(byMethod.get(method) ?? []),
          { ...inputs, parameters, route, isNamed },
        ]),
      );
    }
  }
  return paths;
}

/** Routes that are told apart by content share one operation, which takes what any of them does. */
function operationOf(all: readonly Variant[], book: SchemaBook, ids: Set<string>): Operation {
  const variants = all.some(({ isNamed }) => isNamed) ? all.filter(({ isNamed }) => isNamed) : all;
  const parameters = parametersOf(variants);
  const requestBody = bodyOf(variants, book);
  const extras = variants.flatMap<Operation>(
    ({ route }) => (route.meta.openApi as Operation | undefined) ?? [],
  );
  const statuses = variants.map(({ route }) =>
    typeof route.meta.status === "number" ? route.meta.status : 200,
  );
  const { name } = variants[0]!.route;

  const operation = extras.reduce(merge, {
    // A route without a name of its own is called after its pattern.
    ...(/^[\w$.-]+$/.test(name) && { operationId: name }),
    ...(parameters.length > 0 && { parameters }),
    ...(requestBody && { requestBody }),
    responses: {
      ...Object.fromEntries(statuses.map((status) => [status, { description: "Success." }])),
      ...((parameters.length > 0 || requestBody) && {
        400: { $ref: "#/components/responses/Invalid" },
      }),
      default: { $ref: "#/components/responses/Error" },
    },
  });
  if (typeof operation.operationId === "string")
    ids.add((operation.operationId = unusedName(operation.operationId, ids)));
  return operation;
}

function parametersOf(variants: readonly Variant[]): Field[] {
  const all = variants.flatMap(({ parameters }) => parameters);
  return all
    .filter((field, index) => all.findIndex((other) => isSame(field, other)) === index)
    .map((field) => {
      const uses = all.filter((other) => isSame(field, other));
      const required = uses.length === variants.length && uses.every((use) => use.required);
      return {
        ...field,
        required,
        schema: anyOf(uses.map(({ schema }) => schema ?? { type: "string" })),
      };
    });
}

function bodyOf(variants: readonly Variant[], book: SchemaBook): object | undefined {
  const schemas = variants.flatMap<JsonSchema>(({ body }) => body?.schema ?? []);
  if (schemas.length === 0) return undefined;
  const hasFiles = schemas.some((schema) =>
    JSON.stringify(book.resolve(schema)).includes('"format":"binary"'),
  );
  return {
    required: variants.every(({ body }) => body?.required),
    content: {
      [hasFiles ? "multipart/form-data" : "application/json"]: { schema: anyOf(schemas) },
    },
  };
}

function anyOf(schemas: readonly JsonSchema[]): JsonSchema {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
  return distinct.length === 1 ? distinct[0]! : { anyOf: distinct };
}

function isSame(a: Pick<Field, "name" | "in">, b: Pick<Field, "name" | "in">): boolean {
  return a.name === b.name && a.in === b.in;
}

/** Responses are merged by status and parameters by name; any other field replaces the made one. */
function merge(made: Operation, extra: Operation): Operation {
  const { parameters: own = [] } = made;
  const { parameters: given = [] } = extra;
  const parameters = [
    ...own.map((field) => ({ ...field, ...given.find((other) => isSame(field, other)) })),
    ...given.filter((field) => !own.some((other) => isSame(field, other))),
  ];
  return {
    ...made,
    ...extra,
    ...(parameters.length > 0 && { parameters }),
    responses: { ...made.responses, ...extra.responses },
  };
}

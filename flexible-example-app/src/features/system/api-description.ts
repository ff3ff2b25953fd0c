import { Inject, Injectable, type FlexibleApp } from "flexible-core";
import { openApi } from "flexible-http";
import { IF_MATCH } from "../../http/conditional-requests";
import { declaredAccess } from "../../security/access";
import { BUSINESS_LAYER } from "./route-table";

const INFO = { title: "Flexible example app", version: "1.0.0" };

/** The OpenAPI document, with what each operation requires. */
@Injectable()
export class ApiDescription {
  private document: Promise<object> | undefined;

  constructor(@Inject(BUSINESS_LAYER) private readonly app: FlexibleApp) {}

  read(): Promise<object> {
    return (this.document ??= this.write());
  }

  private async write(): Promise<object> {
    const document = await openApi(this.app, INFO);
    const routes = await this.app.routes();
    for (const operation of Object.values(document.paths).flatMap((path) => Object.values(path))) {
      const route = routes.find(({ name }) => name === operation.operationId);
      const access = route && declaredAccess(route);
      if (access === "guest") operation.security = [];
      else if (access && access !== "signed-in") operation.security = [{ token: [access] }];
      describeTags(operation, route?.meta.sendsEtag === true);
    }
    const securitySchemes = { token: { type: "http", scheme: "bearer", bearerFormat: "JWT" } };
    return {
      ...document,
      security: [{ token: [] }],
      components: { ...document.components, securitySchemes },
    };
  }
}

/** Adds the `ETag` of a success, and the 412 of an operation that takes `If-Match`. */
function describeTags(operation: object, sendsEtag: boolean): void {
  // `openApi` gives every operation its responses.
  const { parameters = [], responses } = operation as {
    parameters?: { name: string }[];
    responses: Record<string, object>;
  };
  if (parameters.some(({ name }) => name === IF_MATCH.name))
    responses[412] = { $ref: "#/components/responses/Error" };
  const success = responses[200] ?? responses[201];
  if (sendsEtag && success)
    Object.assign(success, { headers: { ETag: { schema: { type: "string" } } } });
}

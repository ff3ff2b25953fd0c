import type { FlexibleContainer, Token } from "../container";
import type { Problem } from "../errors";
import type { Pattern } from "../patterns";
import type { RouteInfo } from "./context";
import type { FlexibleFilter } from "./filter";
import type { RouteInput } from "./input";
import type { Middleware } from "./middleware";
import type { AppOutline } from "./source";

/** A route, as a framework describes it. */
export interface PipelineDefinition {
  /** For logs and tools. Defaults to a description of the pattern. */
  name?: string;
  filterStack: (FlexibleFilter | FlexibleFilter[])[];
  /** The last one is the handler. */
  middlewareStack: Middleware[];
  /** A higher one outranks any pattern with a lower one. The default is 0. */
  priority?: number;
  /** For middleware and tools, such as the permission that the route needs. */
  meta?: Record<string, unknown>;
  /** What the steps will ask `context.get` for, so that `check()` can prove that it is there. */
  dependencies?: readonly Token[];
  /** What the steps read from the event, beyond what each declares for itself. */
  inputs?: readonly RouteInput[];
}

/** Supplies an app with pipelines. */
export interface FlexibleFramework {
  /**
   * Called once for each app, before any service exists. It may register in the container, but must
   * not resolve. Pass mistakes to `report`, which an app always gives, so that all are listed
   * together. Throwing hides the mistakes that come after.
   */
  createPipelineDefinitions(
    container: FlexibleContainer,
    report?: (problem: Problem) => void,
  ): PipelineDefinition[] | Promise<PipelineDefinition[]>;
  /**
   * Likely mistakes that do not stop the app, for `app.warnings()`. It is called after
   * `createPipelineDefinitions`, any number of times.
   */
  findWarnings?(app: AppOutline): readonly Problem[] | Promise<readonly Problem[]>;
}

/** A route, as `app.routes()` lists it. */
export interface RouteDescription extends RouteInfo {
  /** Alternatives stand under `$or`. */
  readonly pattern: Pattern;
  /** Absent if the route declares none. */
  readonly inputs?: readonly RouteInput[];
}

/** A rule of the app's own. It returns, or resolves to, what is wrong with the route, if anything is. */
export type RouteRule = (
  route: RouteDescription,
) => string | Problem | undefined | void | PromiseLike<string | Problem | undefined | void>;

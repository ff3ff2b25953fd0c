import type { FlexibleContainer, FlexibleModule } from "../container";
import type {
  FlexibleEventSource,
  FlexibleFramework,
  FlexibleLogger,
  PipelineDefinition,
  RouteRule,
} from "../contracts";
import type { AppMiddleware } from "../dispatch/app-steps";
import type { FlexibleRouter } from "../patterns";

/** All that a builder was told. */
export interface Blueprint {
  readonly logger?: FlexibleLogger | FlexibleModule;
  readonly container?: FlexibleContainer;
  readonly router?: FlexibleRouter<unknown>;
  readonly modules: readonly FlexibleModule[];
  readonly sources: readonly FlexibleEventSource[];
  /** Frameworks and single routes, in the order of adding, which breaks ties of rank. */
  readonly pipelines: readonly (FlexibleFramework | PipelineDefinition)[];
  readonly middleware: readonly AppMiddleware[];
  readonly rules: readonly RouteRule[];
}

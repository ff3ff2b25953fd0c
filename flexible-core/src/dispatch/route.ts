import type { Token } from "../container";
import type { Middleware, RouteDescription, RouteInfo } from "../contracts";
import type { Alternatives, FilterChoice, FilterIndex } from "../routing";
import type { AppSteps } from "./app-steps";

/** A pipeline definition that has been checked. */
export interface Route {
  readonly name: string;
  /** What `context.route` is, for each of the choices. */
  readonly infos: readonly RouteInfo[];
  readonly description: RouteDescription;
  readonly choices: readonly FilterChoice[];
  readonly priority: number;
  readonly dependencies: readonly Token[];
  readonly ownSteps: readonly Middleware[];
  /** Its own steps, after those that the app runs for every event. */
  readonly steps: readonly Middleware[];
}

/** Where an event's routes and the app's middleware are looked up. */
export interface Routes {
  readonly index: FilterIndex<Route>;
  readonly alternatives: Alternatives;
  readonly appSteps: AppSteps;
}

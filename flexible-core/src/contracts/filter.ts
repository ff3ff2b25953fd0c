import type { Pattern } from "../patterns";
import type { FlexibleEvent } from "./event";

/** A condition on events. */
export interface FlexibleFilter {
  /** The part that the router indexes. */
  readonly staticRouting: Pattern;
  /** A further test, asked only of events that the pattern matches. */
  filterEvent?(event: FlexibleEvent): boolean | Promise<boolean>;
  /**
   * If true, start-up fails when two routes have patterns that differ only in the names of
   * parameters.
   */
  readonly exclusive?: boolean;
}

/** Filters that must all match. In an inner list, one match is enough. */
export type FilterStack = readonly (FlexibleFilter | readonly FlexibleFilter[])[];

/** Where a framework found a filter: the controller's prefix and the method's name. */
export interface FilterSite {
  readonly prefix?: string;
  readonly name?: string;
}

/** Makes a filter. Call it in a plain pipeline, or hand it to `@Route` with its config. */
export type FilterFactory<Config = never> = (config?: Config, site?: FilterSite) => FlexibleFilter;

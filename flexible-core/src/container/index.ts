export type { Lifetime } from "./binding";
export { EventScope } from "./event-scope";
export {
  FlexibleContainer,
  type BindingOptions,
  type FlexibleModule,
  type Need,
} from "./flexible-container";
export { takesMoreThanLength } from "./function-code";
export { Inject, Injectable, injectableOptions, type InjectableOptions } from "./injectable";
export {
  eventToken,
  lazy,
  optional,
  token,
  type Constructor,
  type Dependency,
  type EventToken,
  type Injected,
  type Lazy,
  type LazyToken,
  type OptionalToken,
  type Token,
  type TypedToken,
} from "./tokens";

export {
  badOption,
  CancelledError,
  ConfigurationError,
  ConflictError,
  FlexibleError,
  ForbiddenError,
  fromErrorReport,
  InvalidEventError,
  isRetryable,
  NoRouteError,
  NotFoundError,
  preview,
  RateLimitedError,
  TimeoutError,
  toError,
  toErrorReport,
  TooLargeError,
  UnauthenticatedError,
  UnavailableError,
  UnsupportedFormatError,
  ValidationError,
  type ErrorKind,
  type ErrorReport,
  type FlexibleErrorOptions,
  type NoRouteErrorOptions,
  type Problem,
  type RetryOptions,
  type ValidationIssue,
} from "./errors";

export {
  eventToken,
  FlexibleContainer,
  Inject,
  Injectable,
  injectableOptions,
  lazy,
  optional,
  token,
  type BindingOptions,
  type Constructor,
  type Dependency,
  type EventToken,
  type FlexibleModule,
  type InjectableOptions,
  type Injected,
  type Lazy,
  type LazyToken,
  type Lifetime,
  type Need,
  type OptionalToken,
  type Token,
  type TypedToken,
} from "./container";

export {
  PatternTree,
  type FlexibleRouter,
  type Pattern,
  type PatternOperator,
  type PatternValue,
  type RouteMatch,
} from "./patterns";

export {
  FLEXIBLE_APP_TYPES,
  OUTGOING_HEADERS,
  type AppOutline,
  type EventContext,
  type EventHandler,
  type FilterFactory,
  type FilterSite,
  type FilterStack,
  type FlexibleEvent,
  type FlexibleEventSource,
  type FlexibleExtractor,
  type FlexibleFilter,
  type FlexibleFramework,
  type FlexibleLogger,
  type FlexibleResponse,
  type Middleware,
  type PipelineDefinition,
  type Publisher,
  type PublishOptions,
  type RequestOptions,
  type RouteDescription,
  type RouteInfo,
  type RouteInput,
  type RouteRule,
  type Schema,
  type SchemaResult,
  type SourceHost,
  type SourceStopOptions,
} from "./contracts";

export { LogLevel, type LoggerOptions, type PinoInstance } from "./logging";
export {
  ConfigurableLoggerModule,
  ConsoleLoggerModule,
  PinoLoggerModule,
  SilentLoggerModule,
} from "./logging/logger-modules";

export { parseJson, type JsonOptions } from "./text/json";

export {
  EventData,
  extractor,
  FullContext,
  FullEvent,
  Input,
  PreviousResponse,
  RouteParam,
} from "./inputs/extractors";
export { applySchema } from "./inputs/schema";

export {
  AtPath,
  describePattern,
  Everything,
  IfEventIs,
  Matches,
  type EventNames,
  type Explanation,
  type Miss,
} from "./routing";

export { accessLog } from "./middleware/access-log";
export { cancellation, CancellationMiddleware } from "./middleware/cancellation";
export { concurrencyLimit } from "./middleware/concurrency-limit";
export { rateLimit, type RateLimiter, type RateLimitOptions } from "./middleware/rate-limit";
export { timeout, TimeoutMiddleware } from "./middleware/timeout";
export { tracing, type Tracer } from "./middleware/tracing";
export { validate, type Validation } from "./middleware/validate";

export { discardResult } from "./results/discard";
export { DelegateEventSource } from "./layers/delegate-event-source";
export { stopOnSignal } from "./lifecycle/stop-on-signal";

export { EventBus } from "./messaging/event-bus";
export {
  MessageRules,
  type MessageLimits,
  type OutgoingMessage,
  type OutgoingRequest,
} from "./messaging/message-rules";

export { FlexibleApp } from "./app/app";
export type { FlexibleAppBuilder } from "./app/builder";

export { DummyEventSource } from "./testing/dummy-event-source";
export { DummyFramework } from "./testing/dummy-framework";

export type { QueueOptions, QueueRetryOptions } from "flexible-core/messaging";
export type { AmqpEvent, AmqpRouteData } from "./amqp-event";
export { AmqpModule } from "./amqp-module";
export type { AmqpModuleBuilder, ExistingQueueOptions } from "./builder";

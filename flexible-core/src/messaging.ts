// The entry flexible-core/messaging: the source that every broker shares, and its driver contract.

export { refusal } from "./errors";
export {
  jsonCodec,
  type Codec,
  type CodecInput,
  type DecodedMessage,
  type EncodedMessage,
} from "./queues/codec";
export type { DeadLetter } from "./queues/dead-letter";
export type {
  Delivery,
  DriverHost,
  DriverLink,
  FailureRecord,
  Queue,
  QueueClient,
  QueueCounts,
  QueueDriver,
  QueueFeatures,
  QueueMessage,
  QueueReply,
  SentMessage,
  StoredLetter,
  StoredMessage,
  Subscription,
} from "./queues/driver";
export type { DeadLetterOptions, QueueStatus } from "./queues/inspection";
export { listenerOf, type ListenerIdentity } from "./queues/listener-identity";
export type { QueueEvent, QueueRouteData } from "./queues/queue-event";
export type { QueueOptions, QueueRetryOptions } from "./queues/queue-plan";
export { QueueSource } from "./queues/queue-source";
export { QueueSourceBuilder } from "./queues/queue-source-builder";
export type { QueueSourceOptions } from "./queues/settings";

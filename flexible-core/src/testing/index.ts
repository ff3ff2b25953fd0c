export { MemoryLogger, type LogEntry } from "./memory-logger";
export type { ConformanceCheck } from "./conformance-check";
export { sourceConformance } from "./source-conformance";
export type {
  ObstructedSourceRig,
  SourceAnswer,
  SourceDriver,
  SourceFeatures,
  SourceRig,
} from "./source-conformance-driver";
export { routerConformance } from "./router-conformance";
export { queueConformance } from "./queues/queue-conformance";
export type { QueueConformanceOptions } from "./queues/trial";

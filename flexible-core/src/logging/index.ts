export * from "./child-logger";
export * from "./console-logger";
export * from "./line-logger";
export * from "./log-level";
export * from "./pino-logger";
export * from "./safe-logger";

export * from "./configuration-error";
export * from "./error-report";
export * from "./event-errors";
export * from "./flexible-error";
export * from "./preview";
export * from "./refusal";
export * from "./to-error";

export type { StoredBinding } from "./bindings";
export type { SqlModuleBuilder } from "./builder";
export type { SqliteLibrary } from "./databases/sqlite";
export type { RelayOptions } from "./relay";
export type { ScheduleOptions } from "./schedule";
export { SqlModule } from "./sql-module";
export type { QueryFunction, Transaction } from "./transactions";
export type { TransactionMessages } from "./within";

import { badOption, checkKeys, checkWholeNumber } from "flexible-core/source";
import type { OriginTest } from "./origins";

/** What one connection may cost. */
export interface WsLimits {
  /** Bytes in a frame from the client. Past it, the connection closes with 1009. Default: 1 MiB. */
  readonly frame?: number;
  /** Bytes that wait for a client to read them. Past it, the client is dropped. Default: 4 MiB. */
  readonly buffered?: number;
  /** Levels of objects and arrays in a frame. Past it, the frame fails. Default: 128. */
  readonly jsonDepth?: number;
  /** Frames handled in a second. Past it, the others wait for the next. Default: 100 000. */
  readonly rate?: number;
  /** Milliseconds for the connect event. Past it, the handshake fails with 504. Default: 10 000. */
  readonly handshake?: number;
  /** Milliseconds for a client to answer a close frame. Past it, it is dropped. Default: 2000. */
  readonly close?: number;
}

/** All that a builder was told about connections. */
export interface Settings {
  /** A canonical template. Without one, the source takes every path. */
  readonly path: string | undefined;
  readonly openHandshake: boolean;
  readonly allowsOrigin: OriginTest;
  readonly concurrency: number;
  /** Milliseconds between pings, or 0 for none. */
  readonly heartbeat: number;
  readonly limits: Required<WsLimits>;
}

export const DEFAULT_LIMITS: Required<WsLimits> = {
  frame: 1024 * 1024,
  buffered: 4 * 1024 * 1024,
  jsonDepth: 128,
  rate: 100_000,
  handshake: 10_000,
  close: 2000,
};

/** Timers, and the frame limit of `ws`, wrap around past this. */
export const LARGEST_INT32 = 2 ** 31 - 1;

/** A frame must fit in a string, and its data must not overflow the stack of what walks it. */
const HIGHEST: Partial<Record<string, number>> = { frame: 256 * 1024 * 1024, jsonDepth: 1000 };

/** Throws unless every limit is known and in range. Leaves out those that are `undefined`. */
export function checkLimits(limits: WsLimits): WsLimits {
  const isSet = ([, value]: [string, unknown]): boolean => value !== undefined;
  const isObject = typeof limits === "object" && limits !== null;
  const given = isObject ? Object.fromEntries(Object.entries(limits).filter(isSet)) : limits;
  checkKeys("withLimits", given, Object.keys(DEFAULT_LIMITS));
  for (const [name, value] of Object.entries(given)) {
    checkWholeNumber(`The limit "${name}"`, value, { max: HIGHEST[name] ?? LARGEST_INT32 });
  }
  return given;
}

export function checkText(option: string, value: unknown): string {
  if (typeof value === "string" && value !== "") return value;
  throw badOption(option, value, "Give a string that is not empty.");
}

// The entry flexible-core/source, for authors of sources and frameworks.

export { badOption, isError, isExpected, preview } from "./errors";
export { checkKeys, checkWholeNumber, unknownKeys, type WholeNumberRange } from "./checks/options";
export { isClass, isThenable } from "./checks/values";
export { isSchema } from "./inputs/schema";
export { charsetOf, decodeText, type TextOptions } from "./text/charset";
export { ignore } from "./waiting/ignore";
export { onAbort } from "./waiting/on-abort";
export { LONGEST_TIMER, settlesWithin } from "./waiting/settles-within";
export { expectSync, survive } from "./checks/callbacks";
export { takesMoreThanLength } from "./container";
export { takeResult } from "./dispatch/active-context";
export { REPLY } from "./results/contents";
export { resultToJson } from "./results/json";
export { holdStream, isStream, readStream, type StreamReader } from "./results/streams";

// The entry flexible-core/source, for authors of sources and frameworks.

export { badOption, isExpected, preview } from "./errors";
export { checkKeys, checkWholeNumber, unknownKeys, type WholeNumberRange } from "./checks/options";
export { isClass, isThenable } from "./checks/values";
export { isSchema } from "./inputs/schema";
export { charsetOf, decodeText, type TextOptions } from "./text/charset";
export { onAbort } from "./waiting/on-abort";
export { settlesWithin } from "./waiting/settles-within";

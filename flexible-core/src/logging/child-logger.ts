import type { FlexibleLogger } from "../contracts";
import { asFields } from "./log-fields";

/** A logger that adds `fields` to every line, whether or not `logger` has a `child` method. */
export function childLogger(logger: FlexibleLogger, fields: object): FlexibleLogger {
  if (logger.child) return logger.child(fields);
  return {
    debug: (message, context) => logger.debug(message, { ...fields, ...asFields(context) }),
    info: (message, context) => logger.info(message, { ...fields, ...asFields(context) }),
    warn: (message, context) => logger.warn(message, { ...fields, ...asFields(context) }),
    error: (message, context) => logger.error(message, { ...fields, ...asFields(context) }),
    child: (more) => childLogger(logger, { ...fields, ...more }),
    flush: () => logger.flush?.(),
  };
}

import { token } from "../container";
import type { FlexibleLogger } from "./logger";
import type { Publisher } from "./publisher";

/**
 * The tokens of what an app offers to its services.
 *
 * @example
 * container.registerClass(Mailer, Mailer, { inject: [FLEXIBLE_APP_TYPES.LOGGER] });
 */
export const FLEXIBLE_APP_TYPES = Object.freeze({
  LOGGER: token<FlexibleLogger>("FlexibleLogger"),
  /** Registered by adding an `EventBus` or a RabbitMQ source. */
  PUBLISHER: token<Publisher>("Publisher"),
});

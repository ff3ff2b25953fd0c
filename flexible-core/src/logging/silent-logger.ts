import type { FlexibleLogger } from "../contracts";

export function silentLogger(): FlexibleLogger {
  const silent: FlexibleLogger = {
    debug() {},
    info() {},
    warn() {},
    error() {},
    child: () => silent,
  };
  return silent;
}

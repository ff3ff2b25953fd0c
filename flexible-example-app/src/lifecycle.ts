import { randomBytes } from "node:crypto";
import { ConfigurationError, FLEXIBLE_APP_TYPES, UnavailableError, toError } from "flexible-core";
import { SqlModule } from "flexible-sql";
import type { Apps } from "./app";
import { TakeOver } from "./events/take-over";
import { AccessControl } from "./features/auth/access-control";
import { ForgetExpiredTokens } from "./features/auth/use-cases/forget-expired-tokens";
import { SynchronisePermissions } from "./features/permissions/use-cases/synchronise-permissions";
import { AppointAdministrator } from "./features/users/use-cases/appoint-administrator";
import { permissionsOf } from "./security/access";
import { SETTINGS } from "./settings/settings";

/** Takes lines for whoever is at the terminal. They bypass the log, since one may hold a password. */
export type Announce = (line: string) => void;

/** Starts from the inside out, so that the port opens last. Resolves to the way to stop. */
export async function start(apps: Apps, announce: Announce): Promise<() => Promise<void>> {
  const { root, security, business } = apps;
  const stop = async (): Promise<void> => {
    try {
      await security.stop();
    } finally {
      await business.stop().finally(() => root.dispose());
    }
  };

  try {
    await security.check();
    await prepareDatabase(apps);
    await root.resolve(TakeOver).execute();
    await ensureAdministrator(apps, announce);
    await business.container.resolve(ForgetExpiredTokens).execute();
    await business.run();
    await security.run();
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}

/** Checks the wiring, migrates the tables and stores the permissions that the routes require. */
export async function prepareDatabase({ root, business }: Apps): Promise<void> {
  await business.check();
  await business.container.initialize();
  const sql = root.resolve(SqlModule);
  // Only a start changes the stored queues: `create-admin` may lack the app's AMQP_URL.
  if ((await sql.bindings()).length === 0) await sql.migrate();
  const names = permissionsOf(await business.routes());
  await business.container.resolve(SynchronisePermissions).execute({ names });
}

/** Makes `ADMIN_EMAIL` an administrator, with `ADMIN_PASSWORD` or else a random password. */
export async function appointAdministrator(
  { root, business }: Apps,
  announce: Announce,
  { onlyIfFirst }: { onlyIfFirst: boolean },
): Promise<void> {
  const { ADMIN_EMAIL: email, ADMIN_PASSWORD } = root.resolve(SETTINGS);
  const password = ADMIN_PASSWORD ?? randomBytes(12).toString("hex");
  const appoint = business.container.resolve(AppointAdministrator);
  const { appointed } = await appoint.execute({ email, password, onlyIfFirst });
  if (!appointed) return;
  announce(`Administrator: ${email}`);
  if (!ADMIN_PASSWORD) announce(`Password (shown only now): ${password}`);
}

async function ensureAdministrator(apps: Apps, announce: Announce): Promise<void> {
  const { root, business } = apps;
  if (root.resolve(SETTINGS).NODE_ENV !== "production") {
    await appointAdministrator(apps, announce, { onlyIfFirst: true });
  } else if (!(await business.container.resolve(AccessControl).hasAdministrator())) {
    root
      .resolve(FLEXIBLE_APP_TYPES.LOGGER)
      .warn("There is no administrator. Run: npm run create-admin");
  }
}

/** Ends a command that has failed. An error that explains itself is shown without its stack. */
export function reportFailure(thrown: unknown): void {
  const error = toError(thrown);
  const isExplained = error instanceof ConfigurationError || error instanceof UnavailableError;
  console.error(isExplained ? `${error.name}: ${error.message}` : error.stack);
  process.exitCode = 1;
}

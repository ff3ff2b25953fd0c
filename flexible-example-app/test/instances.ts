import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { FLEXIBLE_APP_TYPES, type Constructor } from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";
import { Module } from "flexible-decorators";
import { buildApps } from "../dist/app";
import { FEATURES } from "../dist/features";
import { start } from "../dist/lifecycle";
import { readSettings } from "../dist/settings/settings";
import { ADMIN, Client, until } from "./client";
import type { Defer, Environment } from "./databases";

const QUICK = {
  PORT: "0",
  PASSWORD_COST: "4",
  RATE_LIMIT: "1000000",
  LOGIN_RATE_LIMIT: "1000000",
  ACCOUNT_RATE_LIMIT: "1000000",
  ADMIN_PASSWORD: ADMIN.password,
};

/** The app's features, and one more controller. */
export function featuresWith(controller: new () => unknown) {
  @Module({ controllers: [controller] })
  class Extra {}
  return [...FEATURES, Extra];
}

/** Runs the app in this process, and signs its administrator in. */
export async function runApp(environment: Environment, defer: Defer, features?: Constructor[]) {
  const apps = buildApps(readSettings({ ...QUICK, ...environment }), features);
  const log = new MemoryLogger();
  apps.root.registerValue(FLEXIBLE_APP_TYPES.LOGGER, log);
  const stop = await start(apps, () => {});
  defer(stop);
  const guest = new Client(`http://127.0.0.1:${apps.http.port}`);
  return { ...apps, log, stop, guest, admin: await guest.logIn(ADMIN) };
}
export type RunningApp = Awaited<ReturnType<typeof runApp>>;

/** Runs a built script as a process, with none of the developer's own settings. */
export function launch(script: string, environment: Environment, defer: Defer) {
  const ENV_FILE = join(environment.DATA_DIR!, "empty.env");
  writeFileSync(ENV_FILE, "");
  const env = { ...QUICK, ENV_FILE, ...environment };
  const child = spawn(process.execPath, [resolve(__dirname, "..", "dist", script)], { env });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const exited = once(child, "close").then(([code]) => code as number | null);
  const end = (signal: NodeJS.Signals) => (child.kill(signal), exited);
  defer(() => end("SIGKILL"));

  const address = () => {
    if (child.exitCode !== null) throw new Error(`The app has exited:\n${output}`);
    return /The console is at (\S+)\n/.exec(output)?.[1];
  };
  return { exited, end, output: () => output, ready: async () => new Client(await until(address)) };
}

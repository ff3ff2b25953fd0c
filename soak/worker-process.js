// A process that a soak kills and replaces. It runs the soak's own file, with its settings.
const assert = require("node:assert/strict");
const { fork } = require("node:child_process");
const { once } = require("node:events");
const { setTimeout: sleep } = require("node:timers/promises");

class WorkerProcess {
  constructor(settings) {
    this.settings = settings;
    this.#start();
  }

  async kill() {
    this.child.kill("SIGKILL");
    await this.exited;
  }

  async replace() {
    await this.kill();
    this.#start();
  }

  async stop() {
    await this.up;
    this.child.send("stop");
    assert.deepEqual(await this.exited, [0, null], "a worker did not stop cleanly");
  }

  expectAlive() {
    assert.equal(this.child.exitCode, null, "a worker ended by itself");
  }

  #start() {
    this.child = fork(require.main.filename, {
      env: { ...process.env, SOAK_WORKER: JSON.stringify(this.settings) },
    });
    this.exited = once(this.child, "exit");
    this.up = Promise.race([once(this.child, "message"), this.exited]);
  }
}

/** In a worker: runs the app until the soak stops it. */
async function serve(app) {
  // A cut can hit a worker that is starting, and a start is tried only once.
  const isUp = () =>
    app.run().then(
      () => true,
      (error) => (error.kind === "unavailable" ? false : Promise.reject(error)),
    );
  while (!(await isUp())) await sleep(50);
  process.on("message", () => app.stop().then(() => process.exit(0)));
  process.send("up");
}

/** Calls `work` with its settings in a worker, and otherwise `soak` with the command's arguments. */
function start(soak, work) {
  const { SOAK_WORKER } = process.env;
  if (SOAK_WORKER) process.on("disconnect", () => process.exit(1));
  (SOAK_WORKER ? work(JSON.parse(SOAK_WORKER)) : soak(...process.argv.slice(2))).catch((error) => {
    console.error(error);
    process.exit(1);
  });
}

module.exports = { serve, start, WorkerProcess };

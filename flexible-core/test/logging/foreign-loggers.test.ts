import { expect } from "chai";
import { Everything, FLEXIBLE_APP_TYPES } from "flexible-core";
import { Writable } from "node:stream";
import pino from "pino";
import winston from "winston";
import { runApp } from "../running-app";

const LOGGERS = {
  pino: (stream) => pino({ messageKey: "message" }, stream),
  winston: (stream) =>
    winston.createLogger({ transports: [new winston.transports.Stream({ stream })] }),
};

for (const [name, create] of Object.entries(LOGGERS)) {
  describe(`a ${name} logger that is given as it is`, () => {
    async function run(give) {
      const lines = [];
      const write = (line, _, done) => (lines.push(JSON.parse(line)), done());
      const { app, send } = await runApp((app) =>
        give(app, create(new Writable({ write }))).addRoute(Everything(), () =>
          Promise.reject(new Error("boom")),
        ),
      );
      await send({ requestId: "r1" });
      expect(lines[0]).to.nested.include({
        message: "Event failed",
        requestId: "r1",
        "error.message": "boom",
      });
      expect(lines[0].error.stack).to.contain(__filename);
      return { app, lines };
    }

    it("logs an error with its stack, also for a service", async () => {
      const { app, lines } = await run((app, logger) => app.withLogger(logger));
      app.container
        .resolve(FLEXIBLE_APP_TYPES.LOGGER)
        .warn("Retrying", { error: new Error("busy") });
      expect(lines[1]).to.nested.include({ message: "Retrying", "error.message": "busy" });
    });

    it("does so too if it is registered in the container", () =>
      run((app, logger) =>
        app.withLogger({
          register: (container) => container.registerValue(FLEXIBLE_APP_TYPES.LOGGER, logger),
        }),
      ));
  });
}

describe("a winston format", () => {
  it("gets a real Error", async () => {
    const errors = [];
    const format = winston.format((info) => (errors.push(info.error), false))();
    const transports = [new winston.transports.Console()];
    const { send } = await runApp((app) =>
      app
        .withLogger(winston.createLogger({ format, transports }))
        .addRoute(Everything(), () => new Error("boom")),
    );
    await send();
    expect(errors[0])
      .to.be.instanceOf(Error)
      .and.match(/^Error: boom$/);
  });
});

// What the tests of every queue source share.
import { setTimeout as sleep } from "node:timers/promises";
import { DelegateEventSource, Everything, FlexibleApp } from "flexible-core";
import { MemoryLogger } from "flexible-core/testing";

export { deferred, neverAnswers, rejectionOf } from "../flexible-core/test/running-app";

/** Resolves to the first truthy value that `read` gives. */
export async function until(read) {
  for (const deadline = Date.now() + 20_000; Date.now() < deadline; await sleep(5)) {
    const value = await read();
    if (value) return value;
  }
  throw new Error(`This never came true: ${read}`);
}

export async function toList(iterable) {
  const list = [];
  for await (const item of iterable) list.push(item);
  return list;
}

/** Adds a route with a name. */
export function listen(builder, name, filter, ...middlewareStack) {
  return builder.addPipeline({ name, filterStack: [filter], middlewareStack });
}

/** Runs apps on the sources that a subclass makes, and stops them after the test. */
export abstract class QueueRig {
  readonly #undo = [];

  abstract source(options?);

  defer(undo) {
    this.#undo.push(undo);
  }

  async leave() {
    for (const undo of this.#undo.splice(0).reverse()) await undo();
  }

  async runApp(compose, options?) {
    const source = this.source(options);
    const logger = new MemoryLogger();
    const builder = FlexibleApp.builder().withLogger(logger).addEventSource(source);
    compose(builder);
    const app = builder.createApp();
    await app.run();
    this.defer(() => app.stop({ timeout: 500 }));
    const lines = (pattern) => logger.entries.filter(({ message }) => pattern.test(message));
    return { app, source, logger, lines };
  }

  /** An app with one route for everything, which notes each event in `events`. */
  async runWorker(handler = (_context) => {}, options?) {
    const events = [];
    const note = (context) => {
      events.push(context.event);
      return handler(context);
    };
    return { ...(await this.runApp((app) => app.addRoute(Everything(), note), options)), events };
  }

  /** An app whose one route forwards to an inner app, which `compose` fills. */
  async runLayers(compose, options?, forward = (toInner, context) => toInner.forward(context)) {
    const toInner = new DelegateEventSource();
    const builder = FlexibleApp.builder().withLogger(new MemoryLogger()).addEventSource(toInner);
    compose(builder);
    const inner = builder.createApp();
    await inner.run();
    this.defer(() => inner.stop({ timeout: 500 }));
    const handler = (context) => forward(toInner, context);
    return this.runApp((outer) => listen(outer, "gate", Everything(), handler), options);
  }
}

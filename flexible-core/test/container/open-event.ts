import { DelegateEventSource, Everything } from "flexible-core";
import { deferred, runApp } from "../running-app";

/**
 * An event that stays in its handler, in an app on `container`, until `end` is called. With `outer`,
 * it is forwarded from that event.
 */
export async function openEvent(container, outer?) {
  const [started, release] = [deferred(), deferred()];
  const toInner = new DelegateEventSource();
  const { send } = await runApp((app) =>
    app
      .withContainer(container)
      .addEventSource(toInner)
      .addRoute(Everything(), (context) => (started.resolve(context), release.promise)),
  );
  const disposals = [];
  const answered = outer
    ? toInner.forward(outer.context)
    : send({ waitUntil: (work) => disposals.push(work) });
  const context = await started.promise;

  return {
    context,
    get: (token) => context.get(token),
    set: (token, value) => context.set(token, value),
    /** Resolves, when the event is over, to whether it had anything to dispose of. */
    async end() {
      release.resolve();
      await answered;
      await Promise.all(disposals);
      return disposals.length > 0;
    },
  };
}

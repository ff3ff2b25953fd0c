/**
 * Calls `onAwait` whenever a promise with this prototype is awaited, or is given a handler.
 *
 * `await`, `then` and `Promise.all` each read `constructor`, which is the only sign that they give.
 * With `Promise` as the answer, they treat it as a plain promise and add no extra turn.
 */
export function noticeAwait<P extends object>(prototype: P, onAwait: (promise: P) => void): P {
  return Object.defineProperty(prototype, "constructor", {
    get(this: P) {
      onAwait(this);
      return Promise;
    },
  });
}

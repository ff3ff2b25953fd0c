const refusedEvents = new WeakMap<Error, object>();

/**
 * Marks `error` as a limit's refusal of `event`: the event is healthy, and only came at a bad time.
 * A queue tries such a message again at the cost of no attempt.
 */
export function refusal(event: object, error: Error): Error {
  refusedEvents.set(error, event);
  return error;
}

/** False for the refusal of another event, such as one that a listener has published. */
export function isRefusalOf(event: object, error: Error): boolean {
  return refusedEvents.get(error) === event;
}

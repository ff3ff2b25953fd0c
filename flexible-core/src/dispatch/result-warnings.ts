import { isError } from "../errors";
import { bodyOf, describeFinding, findInJson, isPlain } from "../results/contents";
import { isStream } from "../results/streams";
import type { ActiveContext } from "./active-context";

/** Searching costs time, so only a route's first results are searched below their top level. */
const RESULTS_SEARCHED = 20;

/** A source may send these kinds itself, but not inside JSON. */
const SENT_AS_THEY_ARE = new Set(["Error", "Blob", "File", "ArrayBuffer"]);

interface RouteRecord {
  timesSearched: number;
  hasLostContent: boolean;
  hasDroppedValue: boolean;
}

/** Warns, once for each route, when a request's reply lacks what its handler returned. */
export class ResultWarnings {
  private readonly routes = new Map<string | undefined, RouteRecord>();

  /** @param answer - The value with which the pipeline of a request has succeeded. */
  check(context: ActiveContext, answer: unknown): void {
    const { wantsResult, recordedReply } = context.sourceEvent;
    if (wantsResult === false) return;
    const result = answer === undefined ? recordedReply : answer;
    if (result === undefined) this.checkDropped(context);
    // An outer layer may still convert what an inner one returns.
    else if (typeof result === "object" && result !== null && !context.parent)
      this.checkContent(context, result);
  }

  private checkDropped(context: ActiveContext): void {
    if (context.results.newest === undefined) return;
    const record = this.recordOf(context.route?.name);
    if (record.hasDroppedValue) return;
    record.hasDroppedValue = true;
    context.logger.warn(
      "A middleware returned nothing, so the handler's result was dropped. Return what next() gives.",
      { code: "result_dropped" },
    );
  }

  private checkContent(context: ActiveContext, answer: object): void {
    const route = (context.innerRoute ?? context.route)?.name;
    const record = this.recordOf(route);
    if (record.hasLostContent) return;
    try {
      const isSearched = record.timesSearched++ < RESULTS_SEARCHED;
      if (!isSearched && isPlain(answer)) return;
      const body = bodyOf(answer);
      if (typeof body !== "object" || body === null) return;
      if ((!isSearched && !(Symbol.toStringTag in body)) || isStream(body)) return;
      const found = findInJson(body, { kindOf: emptyInJson });
      if (!found || (found.path.length === 0 && SENT_AS_THEY_ARE.has(found.kind))) return;
      record.hasLostContent = true;
      context.host.logger.warn(
        `The result ${describeFinding(found)}, whose content JSON leaves out. Return plain objects and arrays.`,
        { code: "result_not_json", route, requestId: context.requestId },
      );
    } catch {
      // The result has a cycle, or a getter that throws. Whoever sends it reports that.
    }
  }

  private recordOf(route: string | undefined): RouteRecord {
    let record = this.routes.get(route);
    if (record === undefined) {
      record = { timesSearched: 0, hasLostContent: false, hasDroppedValue: false };
      this.routes.set(route, record);
    }
    return record;
  }
}

const EMPTY_IN_JSON =
  /^(?:(?:Weak)?(?:Map|Set)|Generator|.*Iterator.*|Promise|Blob|File|ArrayBuffer|Headers|FormData|URLSearchParams)$/;

function emptyInJson(value: object): string | undefined {
  if (isError(value)) return "Error";
  const tag = (value as Record<symbol, unknown>)[Symbol.toStringTag];
  return typeof tag === "string" && EMPTY_IN_JSON.test(tag) ? tag : undefined;
}

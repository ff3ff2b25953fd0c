import { PatternTree, type FlexibleFilter, type Pattern } from "flexible-core";
import { badOption, checkKeys, checkWholeNumber } from "flexible-core/source";
import { HttpEndpoint } from "./endpoint";
import { Cors, type CorsOptions } from "./reply/cors";
import { trustIn, type Trust } from "./request/client-address";
import { DEFAULT_LIMITS, type HttpLimits } from "./request/limits";
import { HttpAny } from "./routing/filters";

const MIB = 1024 * 1024;
const ENVELOPE = ["eventType", "source", "routeData", "$or", "$and"];

/**
 * The options that every HTTP source has. A source's builder extends it, and builds on
 * `createEndpoint()`.
 *
 * @example
 * class MyBuilder extends HttpSourceBuilder {
 *   build() { return new MySource(this.createEndpoint()); }
 * }
 */
export abstract class HttpSourceBuilder {
  #bodyLimit = MIB;
  #limits = DEFAULT_LIMITS;
  #cors: Cors | undefined;
  #trust: Trust | undefined;
  readonly #streamed: { pattern: Pattern; limit: number }[] = [];

  /** The most bytes that a body may have, as sent and once inflated. The default is 1 MiB. */
  withBodyLimit(bytes: number): this {
    this.#bodyLimit = checkWholeNumber("withBodyLimit", bytes, { unit: "bytes" });
    return this;
  }

  /** Changes the limits on JSON nesting, fields and multipart parts. */
  withLimits(limits: HttpLimits): this {
    checkKeys("withLimits", limits, Object.keys(DEFAULT_LIMITS));
    const {
      jsonDepth = this.#limits.jsonDepth,
      fields = this.#limits.fields,
      parts = this.#limits.parts,
    } = limits;
    this.#limits = {
      jsonDepth: checkWholeNumber("The jsonDepth of withLimits", jsonDepth, { unit: "levels" }),
      fields: checkWholeNumber("The fields of withLimits", fields, { unit: "fields" }),
      parts: checkWholeNumber("The parts of withLimits", parts, { unit: "parts" }),
    };
    return this;
  }

  /**
   * Does not buffer the bodies of these requests: `data` is a stream of the bytes as they were
   * sent, with no limit but the one given here. Can be called again for other requests.
   *
   * @param requests - A pattern on the event's envelope, a filter, or a path template.
   * @example
   * builder.withStreamedBodies(HttpPut("/files/:name"), { limit: 5 * 1024 ** 3 });
   */
  withStreamedBodies(
    requests: Pattern | FlexibleFilter | string,
    options: { readonly limit?: number } = {},
  ): this {
    checkKeys("withStreamedBodies", options, ["limit"]);
    const limit =
      options.limit === undefined
        ? Infinity
        : checkWholeNumber("The limit of withStreamedBodies", options.limit, { unit: "bytes" });
    const given = typeof requests === "string" ? HttpAny(requests) : requests;
    const pattern = (given?.staticRouting ?? given) as Pattern;
    // Throws if the pattern is malformed.
    new PatternTree().add(pattern, true);
    if (given.filterEvent !== undefined || !testsEnvelopeOnly(pattern)) {
      throw badOption(
        "withStreamedBodies",
        requests,
        'Test only routeData, which is known before the body: HttpPut("/files/:name").',
      );
    }
    this.#streamed.push({ pattern, limit });
    return this;
  }

  /** Lets pages on other origins call the app. Preflights are answered before any middleware. */
  withCors(options: CorsOptions = {}): this {
    this.#cors = new Cors(options);
    return this;
  }

  /**
   * Takes `ip` from `X-Forwarded-For`, as far as it was written by these proxies.
   *
   * @param proxies - How many stand in front of the server (`true` is one), or their addresses and ranges.
   */
  withTrustProxy(proxies: boolean | number | string | readonly string[] = 1): this {
    this.#trust = trustIn(proxies);
    return this;
  }

  /** An endpoint with the options given so far. */
  protected createEndpoint(): HttpEndpoint {
    const streamed = this.#streamed.length > 0 ? new PatternTree<{ limit: number }>() : undefined;
    for (const { pattern, limit } of this.#streamed) streamed?.add(pattern, { limit });
    return new HttpEndpoint({
      bodyLimit: this.#bodyLimit,
      limits: this.#limits,
      cors: this.#cors,
      trust: this.#trust,
      streamed,
    });
  }
}

function testsEnvelopeOnly(pattern: Pattern): boolean {
  return Object.entries(pattern).every(([key, test]) =>
    key.startsWith("$")
      ? ENVELOPE.includes(key) && (test as Pattern[]).every(testsEnvelopeOnly)
      : ENVELOPE.includes(key),
  );
}

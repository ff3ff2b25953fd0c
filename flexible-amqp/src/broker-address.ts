import { unescape } from "node:querystring";
import { credentials } from "amqplib";
import { ConfigurationError, FlexibleError, toError, UnavailableError } from "flexible-core";

/** The broker's own default of a minute would leave a dead connection unnoticed for two. */
const HEARTBEAT_SECONDS = 15;

/** Where the broker is. The password is in no field, so that no log or error can show it. */
export class BrokerAddress {
  /** For messages, such as `amqp://127.0.0.1:5672/shop`. */
  readonly place: string;
  readonly isSecure: boolean;
  readonly #url: URL;

  constructor(text: string) {
    if (typeof text !== "string") throw badUrl(`is ${typeof text}, not a string`);
    if (!URL.canParse(text)) throw badUrl("cannot be read");
    const url = (this.#url = new URL(text));
    if (!/^amqps?:$/.test(url.protocol)) throw badUrl("starts with neither amqp:// nor amqps://");
    // After an unescaped "/", "?" or "#", the rest of a password would be read as the host and the
    // path.
    if (!url.hostname || `${url.pathname}${url.search}${url.hash}`.includes("@")) {
      throw badUrl("has no clear host");
    }
    if (!url.searchParams.has("heartbeat"))
      url.searchParams.set("heartbeat", `${HEARTBEAT_SECONDS}`);

    this.isSecure = url.protocol === "amqps:";
    const port = url.port || (this.isSecure ? 5671 : 5672);
    this.place = `${url.protocol}//${url.hostname}:${port}${url.pathname}`;
  }

  withCredentials(): string {
    return this.#url.href;
  }

  /** amqplib would read the URL's escapes as Latin-1, which spoils every letter outside ASCII. */
  login(): ReturnType<typeof credentials.plain> | undefined {
    const { username, password } = this.#url;
    if (username === "" && password === "") return undefined;
    return credentials.plain(unescape(username), unescape(password));
  }
}

export function labelOf(addresses: readonly BrokerAddress[]): string {
  return `RabbitMQ at ${addresses.map(({ place }) => place).join(", ")}`;
}

/** Tells a broker that refused from one that cannot be reached. */
export function explain(label: string, thrown: unknown): Error {
  if (thrown instanceof FlexibleError) return thrown;
  const reason = reasonOf(thrown);
  const remedy = REFUSALS.find(([sign]) => sign.test(reason))?.[1];
  if (!remedy) {
    return new UnavailableError(`${label} cannot be reached: ${reason}`, { cause: thrown });
  }
  const message = `${label} refused: ${reason}`;
  return new ConfigurationError({ code: "broker_refused", message, remedy }, { cause: thrown });
}

// Errors of the handshake carry no code: amqplib has only their text.
const REFUSALS: readonly (readonly [RegExp, string])[] = [
  [/^Handshake terminated.*\b403\b/, "Check the user and the password in the URL."],
  [
    /^Expected ConnectionOpenOk/,
    "Check that the virtual host exists, and that the user may use it.",
  ],
  [/\bACCESS.REFUSED\b/, "Give the user configure, write and read permission for that name."],
  [
    /\binequivalent arg\b/,
    "It exists already, with other settings. Choose another name, or empty it and delete it.",
  ],
  [/^Operation failed: QueueDeclare; 404/, "Have its owner declare the queue, or use withQueue."],
  [/\bPRECONDITION.FAILED\b/, "Use RabbitMQ 3.10 or later, with its stable feature flags enabled."],
];

/** An error's message. Where several addresses were tried, it has one for each. */
function reasonOf(thrown: unknown): string {
  if (thrown instanceof AggregateError) return thrown.errors.map(reasonOf).join("; ");
  return toError(thrown).message;
}

function badUrl(fault: string): ConfigurationError {
  return new ConfigurationError({
    code: "invalid_option",
    message: `The URL of RabbitMQ ${fault}. It is not shown, since it may hold a password.`,
    remedy: "Write amqp://user:password@host:port/vhost, with each part percent-encoded.",
  });
}

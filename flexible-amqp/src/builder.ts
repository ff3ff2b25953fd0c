import type { ConnectionOptions } from "node:tls";
import { ConfigurationError, MessageRules } from "flexible-core";
import { badOption, checkWholeNumber } from "flexible-core/source";
import type { AmqpModule } from "./amqp-module";
import { BrokerAddress } from "./broker-address";
import { checkName, DAY, planQueue, type QueueOptions, type QueuePlan } from "./options";
import type { AmqpSettings } from "./session";

/** Collects the options of a RabbitMQ source. `AmqpModule.builder()` makes one. */
export class AmqpModuleBuilder {
  #address = new BrokerAddress("amqp://127.0.0.1");
  #tls: ConnectionOptions | undefined = undefined;
  #exchange = "flexible";
  #publishTimeout = 10_000;
  #sizeLimit: number | undefined = undefined;
  readonly #queues = new Map<string, QueuePlan>();
  readonly #create: (settings: AmqpSettings) => AmqpModule;

  /** @internal */
  constructor(create: (settings: AmqpSettings) => AmqpModule) {
    this.#create = create;
  }

  /** `amqp://user:password@host:port/vhost`, or `amqps://…`. The default is `amqp://127.0.0.1`. */
  withUrl(url: string): this {
    this.#address = new BrokerAddress(url);
    return this;
  }

  /** For an `amqps:` URL: a private authority's `ca`, a client's `cert` and `key`. */
  withTls(options: ConnectionOptions): this {
    this.#tls = { ...options };
    return this;
  }

  /** The topic exchange that messages are published to. The default is `"flexible"`. */
  withExchange(name: string): this {
    checkName("the exchange", name);
    this.#exchange = name;
    return this;
  }

  /**
   * Takes events from this queue. Processes that name the same queue share its messages. Call it
   * once for each queue, or not at all in a process that only publishes.
   */
  withQueue(name: string, options?: QueueOptions): this {
    if (this.#queues.has(name)) {
      throw badOption(
        "withQueue",
        name,
        "That queue was added twice. List all its bindings in one call.",
      );
    }
    this.#queues.set(name, planQueue(name, options));
    return this;
  }

  /** How many milliseconds `publish` waits for the broker, through any outage. The default is 10 000. */
  withPublishTimeout(ms: number): this {
    checkWholeNumber("The publish timeout", ms, { max: DAY });
    this.#publishTimeout = ms;
    return this;
  }

  /** The most bytes in a message or a reply, going out or coming in. The default is 16 MiB. */
  withSizeLimit(bytes: number): this {
    checkWholeNumber("The size limit of messages", bytes, { max: 2 ** 28 });
    this.#sizeLimit = bytes;
    return this;
  }

  build(): AmqpModule {
    if (this.#tls && !this.#address.isSecure) {
      throw new ConfigurationError({
        code: "invalid_option",
        message: `withTls was given, but the URL of ${this.#address.label} is not encrypted.`,
        remedy: "Start the URL with amqps://.",
      });
    }
    return this.#create({
      address: this.#address,
      tls: this.#tls,
      exchange: this.#exchange,
      queues: [...this.#queues.values()],
      publishTimeout: this.#publishTimeout,
      rules: new MessageRules({ sizeLimit: this.#sizeLimit }),
    });
  }
}

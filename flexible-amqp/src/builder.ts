import type { ConnectionOptions } from "node:tls";
import { ConfigurationError } from "flexible-core";
import {
  QueueSourceBuilder,
  type QueueDriver,
  type QueueOptions,
  type QueueSourceOptions,
} from "flexible-core/messaging";
import { badOption, checkKeys } from "flexible-core/source";
import type { AmqpModule } from "./amqp-module";
import { BrokerAddress } from "./broker-address";
import { amqpDriver } from "./driver";
import { checkExchangeName, checkQueueName } from "./topology";

/** Its bindings and its kind are its owner's to set. */
export type ExistingQueueOptions = Pick<QueueOptions, "prefetch" | "retry" | "unmatched">;

type Create = (driver: QueueDriver, options: QueueSourceOptions) => AmqpModule;

/** Collects the options of a RabbitMQ source. `AmqpModule.builder()` makes one. */
export class AmqpModuleBuilder extends QueueSourceBuilder {
  #addresses = [new BrokerAddress("amqp://127.0.0.1")];
  #tls: ConnectionOptions | undefined = undefined;
  #exchange = "flexible";
  readonly #existing = new Set<string>();
  readonly #create: Create;

  /** @internal */
  constructor(create: Create) {
    super();
    this.#create = create;
  }

  /**
   * `amqp://user:password@host:port/vhost`, or `amqps://…`. The default is `amqp://127.0.0.1`. With
   * the URLs of several nodes of one cluster, the source connects to the first that answers.
   */
  withUrl(url: string | readonly string[]): this {
    const urls = [url].flat();
    if (urls.length === 0) throw badOption("withUrl", url, "Give at least one URL.");
    this.#addresses = urls.map((each) => new BrokerAddress(each));
    return this;
  }

  /** For an `amqps:` URL: a private authority's `ca`, a client's `cert` and `key`. */
  withTls(options: ConnectionOptions): this {
    this.#tls = { ...options };
    return this;
  }

  /** The topic exchange that messages are published to. The default is `"flexible"`. */
  withExchange(name: string): this {
    this.#exchange = checkExchangeName(name);
    return this;
  }

  override withQueue(name: string, options?: QueueOptions): this {
    return super.withQueue(checkQueueName(name), options);
  }

  /**
   * Takes events from a queue that someone else has declared and bound, to any kind of exchange.
   * Only the queues for its retries and dead letters are declared here.
   */
  withExistingQueue(name: string, options: ExistingQueueOptions = {}): this {
    checkKeys("withExistingQueue", options, ["prefetch", "retry", "unmatched"]);
    this.withQueue(name, options);
    this.#existing.add(name);
    return this;
  }

  build(): AmqpModule {
    const { queues = {}, ...options } = this.sourceOptions();
    const withDefaults = Object.entries(queues).map(([name, own]): [string, QueueOptions] => [
      name,
      { ...own, retry: { ...own?.retry, rerun: own?.retry?.rerun ?? "all" } },
    ]);
    return this.#create(this.buildDriver(), {
      ...options,
      queues: Object.fromEntries(withDefaults),
    });
  }

  /** The driver alone, to wrap it or to run `queueConformance` against your own broker. */
  buildDriver(): QueueDriver {
    const plain = this.#addresses.find(({ isSecure }) => !isSecure);
    if (this.#tls && plain) {
      throw new ConfigurationError({
        code: "invalid_option",
        message: `withTls was given, but the URL of RabbitMQ at ${plain.place} is not encrypted.`,
        remedy: "Start the URL with amqps://.",
      });
    }
    return amqpDriver({
      addresses: this.#addresses,
      tls: this.#tls,
      preferred: 0,
      exchange: this.#exchange,
      existing: new Set(this.#existing),
    });
  }
}

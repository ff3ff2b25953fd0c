import { QueueSource } from "flexible-core/messaging";
import { AmqpModuleBuilder } from "./builder";

/**
 * The RabbitMQ source: it takes events from queues, and is the app's `Publisher`.
 *
 * @example
 * const rabbit = AmqpModule.builder()
 *   .withUrl("amqp://127.0.0.1")
 *   .withExchange("shop")
 *   .withQueue("billing", { bindings: ["order.*"], retry: { attempts: 3, delay: 500 } })
 *   .build();
 * FlexibleApp.builder().addEventSource(rabbit).addRoute(IfEventIs("order.placed"), charge);
 */
export class AmqpModule extends QueueSource {
  static builder(): AmqpModuleBuilder {
    return new AmqpModuleBuilder((driver, options) => new AmqpModule(driver, options));
  }
}

import { AmqpModule } from "flexible-amqp";
import { queueConformance } from "flexible-core/testing";
import { AMQP_URL, useBroker } from "./broker";

describe("RabbitMQ driver conformance", () => {
  const broker = useBroker();
  const exchange = `flexible-test-${crypto.randomUUID()}`;
  const driver = AmqpModule.builder().withUrl(AMQP_URL).withExchange(exchange).buildDriver();

  const checks = queueConformance(driver, {
    quiet: 50,
    patience: 10_000,
    async remove({ name, delays, pauses }) {
      const retries = [...delays, ...pauses].map((wait) => `${name}.retry.${wait}`);
      for (const queue of [...retries, name, `${name}.dead`]) {
        await broker.channel.deleteQueue(queue);
      }
    },
  });
  for (const { name, run } of checks) {
    it(name, () => run().finally(() => broker.channel.deleteExchange(exchange)));
  }
});

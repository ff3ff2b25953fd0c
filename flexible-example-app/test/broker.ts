import { connect } from "amqplib";
import { requireService } from "../../test/services";
import { uniqueName, type Defer, type Environment } from "./databases";

export const { AMQP_URL = "amqp://127.0.0.1" } = process.env;

/** The settings for an exchange and queues of the test's own. */
export async function createBroker(context: Mocha.Context, defer: Defer): Promise<Environment> {
  await requireService(context, "RabbitMQ", AMQP_URL);
  const name = uniqueName();
  defer(async () => {
    const connection = await connect(AMQP_URL);
    const channel = await connection.createChannel();
    const retries = Array.from({ length: 11 }, (_, n) => `events.retry.${1000 * 2 ** n}`);
    for (const queue of ["events", "events.dead", "live.dead", ...retries])
      await channel.deleteQueue(`${name}.${queue}`);
    await channel.deleteExchange(name);
    await connection.close();
  });
  return { AMQP_URL, AMQP_NAME: name };
}

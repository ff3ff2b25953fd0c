import { connect, type Message } from "amqplib";
import { AmqpModule } from "flexible-amqp";
import { FlexibleApp, IfEventIs } from "flexible-core";
import { Controller, DecoratorsFrameworkModule, Module, Route } from "flexible-decorators";
import { deepStrictEqual } from "node:assert";
import type { Prepare } from "../harness/contender";
import { Intake } from "../harness/intake";
import { PLACE } from "../http/calls";
import type { NewOrder } from "../http/shop";

export interface ConsumerInput {
  readonly consumer: "Flexible" | "each" | "together";
  readonly url: string;
  readonly exchange: string;
  /** It exists already, and holds the messages of every round. */
  readonly queue: string;
  readonly messagesInRound: number;
}

export const TOPIC = "order.placed";
/** The default of flexible-amqp. */
const PREFETCH = 32;

@Controller()
class Orders {
  constructor(private readonly intake: Intake) {}

  @Route(IfEventIs, TOPIC)
  placed(order: NewOrder): Promise<void> {
    return this.intake.take(order);
  }
}

async function flexible({ url, exchange, queue }: ConsumerInput, intake: Intake): Promise<void> {
  @Module({ controllers: [Orders], providers: [{ token: Intake, useValue: intake }] })
  class Shop {}

  await FlexibleApp.builder()
    .addEventSource(
      AmqpModule.builder()
        .withUrl(url)
        .withExchange(exchange)
        .withQueue(queue, { retry: { attempts: 1 } })
        .build(),
    )
    .addFramework(DecoratorsFrameworkModule.builder().withModules(Shop).build())
    .createApp()
    .run();
}

/** Acknowledges a message once its handler has succeeded: alone, or with the others of its turn. */
async function bare({ consumer, url, queue }: ConsumerInput, intake: Intake): Promise<void> {
  const channel = await (await connect(url, { noDelay: true })).createChannel();
  let last: Message | undefined;
  // This is safe only because these handlers finish in order, which flexible-amqp cannot assume.
  const acknowledgeAll = (): void => {
    channel.ack(last!, true);
    last = undefined;
  };
  const handle = async (message: Message): Promise<void> => {
    await intake.take(JSON.parse(message.content.toString()) as NewOrder);
    if (consumer === "each") return channel.ack(message);
    if (last === undefined) process.nextTick(acknowledgeAll);
    last = message;
  };
  await channel.prefetch(PREFETCH);
  await channel.consume(queue, (message) => void (message && handle(message)));
}

export const prepare: Prepare<ConsumerInput> = async (input) => {
  const intake = new Intake();
  await (input.consumer === "Flexible" ? flexible : bare)(input, intake);
  return {
    async check() {
      // More than are prefetched, so this ends only if messages are acknowledged.
      await intake.admit(2 * PREFETCH);
      deepStrictEqual(intake.latest, JSON.parse(PLACE.body!));
    },
    run: () => intake.admit(input.messagesInRound),
  };
};

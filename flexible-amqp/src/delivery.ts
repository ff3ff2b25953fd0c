import type { Message } from "amqplib";
import { TooLargeError } from "flexible-core";
import type { Delivery, FailureRecord, QueueMessage } from "flexible-core/messaging";
import type { Verdict } from "./acknowledgements";
import type { Publishing } from "./publishing";
import type { QueueFamily } from "./topology";
import { copyParcel, readEnvelope, replyParcel, type Envelope, type Parcel } from "./wire-format";

/** The subscription that a delivery came from. */
export interface DeliveryHost {
  readonly signal: AbortSignal;
  readonly queues: QueueFamily;
  readonly publishing: Publishing;
  /** The source has finished running a message. */
  makeRoom(): void;
  settle(message: Message, verdict: Verdict): void;
  /** Acknowledges the message once the broker has confirmed its copy. */
  move(message: Message, copy: Parcel, wait: number): Promise<void>;
}

export class AmqpDelivery implements Delivery {
  readonly message: QueueMessage;
  readonly routeData: Envelope["routeData"];
  readonly attempt: number;
  readonly succeeded: readonly string[];
  readonly redeliveries: number | undefined;
  readonly fault: Error | undefined;
  readonly signal: AbortSignal;
  readonly reply: Delivery["reply"];
  private isRunning = true;

  constructor(
    private readonly delivered: Message,
    private readonly foreignQueue: string | undefined,
    private readonly host: DeliveryHost,
  ) {
    const envelope = readEnvelope(delivered, foreignQueue);
    this.message = envelope.message;
    this.routeData = envelope.routeData;
    this.attempt = envelope.attempt;
    this.succeeded = envelope.succeeded;
    this.redeliveries = envelope.redeliveries;
    this.fault = envelope.fault;
    this.signal = host.signal;
    this.reply = envelope.isRequest
      ? async (reply) => void (await host.publishing.sendPatiently(replyParcel(delivered, reply)))
      : undefined;
  }

  done(): void {
    this.settle("ack");
  }

  release(): void {
    this.settle("requeue");
  }

  retry(wait: number, attempt: number, record: FailureRecord): Promise<void> {
    return this.move(this.host.queues.retry(wait), wait, record, attempt);
  }

  async dead(record?: FailureRecord): Promise<void> {
    if (record) return this.move(this.host.queues.dead, 0, record);
    // Someone else's queue may drop what is rejected.
    if (this.foreignQueue) throw new TooLargeError("The message leaves no room for its name.");
    this.settle("dead-letter");
  }

  private settle(verdict: Verdict): void {
    this.host.settle(this.delivered, verdict);
    this.stopRunning();
  }

  private async move(
    queue: string,
    wait: number,
    record: FailureRecord,
    nextAttempt?: number,
  ): Promise<void> {
    this.stopRunning();
    const copy = copyParcel(queue, this.delivered, this, record, nextAttempt);
    await this.host.move(this.delivered, copy, wait);
  }

  private stopRunning(): void {
    if (!this.isRunning) return;
    this.isRunning = false;
    this.host.makeRoom();
  }
}

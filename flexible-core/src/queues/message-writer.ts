import { isThenable } from "../checks/values";
import type { MessageRules, OutgoingMessage } from "../messaging/message-rules";
import { isShortText } from "../messaging/text-limits";
import { codecFault, copyOf, JSON_TYPE, utf8, type Codec, type EncodedMessage } from "./codec";
import type { SentMessage } from "./driver";

const refuse: (thrown: unknown) => never = codecFault("write");

type Checked = OutgoingMessage & { readonly deadline?: number };

/** Turns what a program publishes into what a driver sends. */
export class MessageWriter {
  constructor(
    private readonly rules: MessageRules,
    private readonly codec: Codec | undefined,
  ) {}

  /**
   * It returns a promise only if the codec does.
   *
   * @param check - `forPublish` or `forRequest` of the rules, for the data that travels as JSON.
   */
  write(data: unknown, check: (json: unknown) => Checked): SentMessage | Promise<SentMessage> {
    const { codec } = this;
    if (!codec?.encode) {
      const message = check(data);
      return parcelOf(message, utf8(message.body), JSON_TYPE);
    }
    const message = check(undefined);
    let encoded;
    try {
      encoded = codec.encode({ name: message.name, id: message.messageId, data });
    } catch (thrown) {
      refuse(thrown);
    }
    if (!isThenable(encoded)) return this.wrap(message, encoded);
    return Promise.resolve(encoded).then((late) => this.wrap(message, late), refuse);
  }

  private wrap(message: Checked, encoded: EncodedMessage): SentMessage {
    const { body, contentType, headers } = Object(encoded) as Partial<EncodedMessage>;
    if (!(typeof body === "string" || ArrayBuffer.isView(body)) || !isShortText(contentType)) {
      refuse(new TypeError("Its encode must return { body, contentType }, with bytes or text."));
    }
    // The message may wait for the broker, and an encoder may reuse its buffer meanwhile.
    const bytes = typeof body === "string" ? utf8(body) : copyOf(body);
    this.rules.checkSize(bytes);
    const parcel = parcelOf(message, bytes, contentType);
    return headers
      ? { ...parcel, headers: this.rules.headersOf(message.headers, headers) }
      : parcel;
  }
}

function parcelOf(message: Checked, body: Uint8Array, contentType: string): SentMessage {
  const { name, messageId: id, headers, key, requestId, deadline } = message;
  return { name, body, contentType, headers, id, key, requestId, deadline };
}

import { isUtf8 } from "node:buffer";
import type { Message, Options } from "amqplib";
import { TooLargeError, UnsupportedFormatError, type MessageRules } from "flexible-core";
import { charsetOf, decodeText } from "flexible-core/source";

const JSON_TYPE = /^\s*(?:(?:application|text)\/(?:[^\s;]+\+)?json\s*)?(?:;|$)/i;
const CHARSET = /;\s*charset\s*=\s*"?([^\s";]+)/i;
/** What clients put in `content-encoding` to say that nothing was done to the body. */
const NO_ENCODING = /^(?:identity|binary|8bit|)$/i;
const ASCII = /^(?:us-)?ascii$/i;

/** The data in a message from any client. Throws a coded error if the body cannot be read. */
export function readBody({ content, properties }: Message, rules: MessageRules): unknown {
  const { contentType = "", contentEncoding = "" } = properties as Options.Publish;
  if (content.length === 0) return undefined;
  if (content.length > rules.sizeLimit) {
    throw new TooLargeError(`The message is past the limit of ${rules.sizeLimit} bytes.`);
  }
  const isPlain =
    (contentType === "application/json" || contentType === "") && contentEncoding === "";
  // Nearly every message is plain UTF-8 that starts in ASCII, and needs no decoder of its own.
  // A zero in the first two bytes shows UTF-16.
  const startsInAscii = content[0]! < 0x80 && content[0] !== 0 && content[1] !== 0;
  if (isPlain && startsInAscii && isUtf8(content)) return rules.fromJson(content.toString());
  return rules.fromJson(decode(content, contentType, contentEncoding));
}

function decode(content: Buffer, contentType: string, contentEncoding: string): string {
  if (!JSON_TYPE.test(contentType)) {
    throw new UnsupportedFormatError(
      `The content type ${JSON.stringify(contentType)} is not JSON.`,
    );
  }
  // Spring AMQP and Celery name the charset in `content-encoding`. A coding such as gzip throws.
  const encoding = NO_ENCODING.test(contentEncoding) ? undefined : contentEncoding;
  charsetOf(new Uint8Array(), encoding);
  const declared = CHARSET.exec(contentType)?.[1] ?? encoding;
  // The Encoding Standard reads what is labelled ASCII as windows-1252.
  const charset = ASCII.test(declared ?? "") && !isUtf8(content) ? "windows-1252" : declared;
  return decodeText(content, { charset, name: "message", kind: "json" });
}

import { CancelledError } from "flexible-core";
import { onAbort } from "flexible-core/source";
import type { HostCall } from "../hosted/host-call";
import type { Reply } from "../reply/reply";
import { ReplyStream } from "../reply/reply-stream";

/** The `Response` for a reply. The call is finished at once, or else at the end of its stream. */
export function toResponse({ status, headers, body }: Reply, call: HostCall): Response {
  const lines = Object.entries(headers).flatMap(([name, values]) =>
    [values].flat().map((value): [string, string] => [name, value]),
  );
  // Told of a Content-Encoding, workerd would compress the body once more.
  const init = {
    status,
    headers: lines,
    ...("content-encoding" in headers && { encodeBody: "manual" }),
  };
  if (body instanceof ReplyStream) return new Response(readable(body, call), init);
  call.finish();
  return new Response(body ?? null, init);
}

/** Reads from `stream` only as fast as the client takes it. */
function readable(stream: ReplyStream, call: HostCall): ReadableStream<Uint8Array> {
  const { signal } = call;
  let isOver = false;
  const end = (tellClient?: () => void): void => {
    if (isOver) return;
    isOver = true;
    stream.cancel();
    call.finish();
    tellClient?.();
  };

  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        // An event stream may end anywhere. Any other stream must fail, so that it is not taken as
        // complete.
        const cutOff = (): void =>
          end(() => (stream.isEndless ? controller.close() : controller.error(signal.reason)));
        onAbort(signal, cutOff);
      },
      async pull(controller) {
        try {
          const chunk = await stream.read();
          if (chunk === undefined) end(() => controller.close());
          else if (!isOver) controller.enqueue(chunk);
        } catch {
          // The cause has been logged, and is not for the client.
          end(() => controller.error(new Error("The reply's stream failed.")));
        }
      },
      cancel: () => end(() => call.abort(new CancelledError())),
    },
    { highWaterMark: 0 },
  );
}

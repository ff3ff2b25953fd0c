import { NoRouteError, TimeoutError, UnavailableError } from "../errors";
import type { QueueReply, SentMessage } from "./driver";
import type { Sender } from "./sender";

interface OpenRequest {
  isSent: boolean;
  resolve(reply: QueueReply): void;
  reject(error: Error): void;
}

/** The requests of one run that wait for their replies. */
export class Requests {
  private readonly open = new Map<string, OpenRequest>();

  /** Resolves to the first reply. */
  send(request: SentMessage, sender: Sender, publishTimeout: number): Promise<QueueReply> {
    const { name, id, deadline = 0 } = request;
    const left = Math.max(1, deadline - Date.now());
    let timer: ReturnType<typeof setTimeout>;
    return new Promise<QueueReply>((resolve, reject) => {
      const open: OpenRequest = { isSent: false, resolve, reject };
      this.open.set(id, open);
      timer = setTimeout(
        () => reject(new TimeoutError(`"${name}" was not answered by its deadline.`)),
        left,
      );
      const options = {
        timeout: Math.min(left, publishTimeout),
        onlyOnce: () => (open.isSent = true),
      };
      sender.send(request, options).then((isRouted) => {
        if (!isRouted) reject(new NoRouteError(`Nobody receives "${name}".`));
      }, reject);
    }).finally(() => {
      clearTimeout(timer);
      this.open.delete(id);
    });
  }

  replied(id: string, reply: QueueReply): void {
    this.open.get(id)?.resolve(reply);
  }

  /** A reply can only reach the link that its request left on. */
  lost(cause: Error | undefined): void {
    const message = "The connection was lost before the reply. The request may have been handled.";
    for (const request of this.open.values()) {
      if (request.isSent) request.reject(new UnavailableError(message, { cause }));
    }
  }

  close(error: Error): void {
    for (const request of this.open.values()) request.reject(error);
  }
}

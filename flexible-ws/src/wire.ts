import type { Socket } from "node:net";
import type { WebSocket } from "ws";
import { Allowance } from "./allowance";
import { BINARY, type RawFrame } from "./frame";
import type { Settings } from "./settings";
import type { TextFrame } from "./text-frame";

/** How a connection ended. */
export interface Ending {
  readonly code: number;
  readonly reason: string;
}

export interface WireListener {
  received(frame: RawFrame): void;
  /** The client has read all that was sent. */
  drained(): void;
  /** The wire has given up on the client, and is closing. */
  failed(ending: Ending): void;
  /** The socket is gone. */
  closed(ending: Ending): void;
}

/** The code of a connection that ended without a close frame. */
export const ABNORMAL = 1006;
export const POLICY_VIOLATION = 1008;
export const UNREAD: Ending = {
  code: ABNORMAL,
  reason: "More waited for the client than the limit on buffered bytes allows.",
};

const CONTROL_FRAMES_PER_SECOND = 100;

/** The codes with which `ws` closes by itself. Its other errors are those of protocol, 1002. */
const CLOSE_CODES: Partial<Record<string, number>> = {
  WS_ERR_INVALID_UTF8: 1007,
  WS_ERR_TOO_MANY_BUFFERED_PARTS: POLICY_VIOLATION,
  WS_ERR_UNSUPPORTED_DATA_PAYLOAD_LENGTH: 1009,
  WS_ERR_UNSUPPORTED_MESSAGE_LENGTH: 1009,
};

/** An open socket: it keeps what waits to be sent within bounds, and notices a silent client. */
export class Wire {
  private readonly controlFrames = new Allowance(CONTROL_FRAMES_PER_SECOND);
  private readonly congestion: number;
  private corked = false;
  private pongsOwed = 0;
  /** The count of bytes read at the last beat, or `undefined` if the next must pass regardless. */
  private heard: number | undefined = undefined;
  private closeTimer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly ws: WebSocket,
    private readonly socket: Socket,
    private readonly limits: Settings["limits"],
    private readonly listener: WireListener,
  ) {
    this.congestion = limits.buffered / 4;
    // With its default binary type, `ws` gives each message as one buffer.
    ws.on("message", (bytes: Buffer, isBinary) => {
      listener.received(isBinary ? BINARY : bytes.toString());
    });
    ws.on("ping", (data) => {
      if (this.allowsControlFrame() && this.hasRoom()) ws.pong(data);
    });
    ws.on("pong", () => {
      if (this.pongsOwed > 0) this.pongsOwed--;
      else this.allowsControlFrame();
    });
    ws.on("error", ({ code = "", message }: NodeJS.ErrnoException) => {
      listener.failed({ code: CLOSE_CODES[code] ?? 1002, reason: message });
    });
    ws.on("close", (code, reason) => {
      clearTimeout(this.closeTimer);
      listener.closed({ code, reason: reason.toString() });
    });
    socket.on("drain", () => {
      if (ws.isPaused) this.heard = undefined;
      listener.drained();
    });
  }

  /** Whether the client is so far behind in reading that no more of its frames should start. */
  get isCongested(): boolean {
    const { socket } = this;
    return socket.writableLength > this.congestion && socket.writableNeedDrain;
  }

  send(frame: TextFrame): void {
    if (!this.hasRoom()) return;
    const { socket } = this;
    // Without compression `ws` queues nothing, so its own frames keep their order with these.
    socket.write(frame, "latin1");
    if (this.corked && (socket.writableNeedDrain || socket.writableLength > this.congestion)) {
      this.uncork();
    }
  }

  /** Gathers what is sent in this tick into one system call. */
  cork(): void {
    if (this.corked) return;
    this.corked = true;
    this.socket.cork();
    process.nextTick(() => this.uncork());
  }

  pause(): void {
    this.ws.pause();
  }

  resume(): void {
    if (!this.ws.isPaused) return;
    this.heard = undefined;
    this.ws.resume();
  }

  /** Drops a client that has sent nothing since the last beat, and pings any other. */
  beat(): void {
    const { ws, socket } = this;
    // Reading is paused while its frames wait for handlers, so its silence is not the client's
    // fault.
    const isExcused = ws.isPaused && !this.isCongested;
    if (socket.bytesRead === this.heard && !isExcused) {
      this.drop({ code: ABNORMAL, reason: "The client did not answer a ping." });
    } else if (this.hasRoom()) {
      this.pongsOwed++;
      ws.ping();
    }
    this.heard = socket.bytesRead;
  }

  /** Sends a close frame, and gives the client a limited time to answer it. */
  close({ code, reason }: Ending): void {
    const { ws } = this;
    if (this.closeTimer || ws.readyState === ws.CLOSED) return;
    this.closeTimer = setTimeout(() => ws.terminate(), this.limits.close);
    ws.close(code, reason);
    this.resume();
  }

  terminate(): void {
    this.uncork();
    this.ws.terminate();
  }

  private uncork(): void {
    if (!this.corked) return;
    this.corked = false;
    this.socket.uncork();
  }

  private hasRoom(): boolean {
    if (this.ws.readyState !== this.ws.OPEN) return false;
    if (this.socket.writableLength <= this.limits.buffered) return true;
    this.drop(UNREAD);
    return false;
  }

  private allowsControlFrame(): boolean {
    if (this.controlFrames.take() === 0) return true;
    const reason = `More than ${CONTROL_FRAMES_PER_SECOND} pings or pongs in a second.`;
    this.close({ code: POLICY_VIOLATION, reason });
    this.listener.failed({ code: POLICY_VIOLATION, reason });
    return false;
  }

  /** A close frame would only queue behind what the client is not reading. */
  private drop(ending: Ending): void {
    this.terminate();
    this.listener.failed(ending);
  }
}

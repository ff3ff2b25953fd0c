import { badOption } from "flexible-core/source";
import { randomUUID } from "node:crypto";
import { pushFrame } from "./frame";
import type { Member, Rooms } from "./rooms";
import { checkText } from "./settings";

/** One client. Once it has closed, its methods do nothing. */
export interface WsConnection<State extends object = Record<string, unknown>> {
  /** Unique, and the same for all of the connection's events. */
  readonly id: string;
  /** The app's own, for as long as the connection lasts. Empty at first. */
  readonly state: State;
  /** What the template of `withPath` captured. */
  readonly params: Readonly<Record<string, string>>;
  /** The rooms that it has joined. In the close event, those that it was in. */
  readonly rooms: ReadonlySet<string>;

  /**
   * Pushes `{ event, data }`. What a connect handler sends arrives once the handshake has
   * succeeded. Throws if `data` has no JSON form.
   */
  readonly send: (event: string, data?: unknown) => void;
  readonly join: (room: string) => void;
  readonly leave: (room: string) => void;
  /**
   * Closes the connection after what has been sent so far. Frames that wait for their turn are
   * dropped. The code is 1000 by default, and the reason is cut to 123 bytes.
   */
  readonly close: (code?: number, reason?: string) => void;
}

/** The side of a connection that faces the socket. */
export interface Peer extends Member {
  readonly hasEnded: boolean;
  close(code: number, reason: string): void;
}

const LONGEST_REASON = 123;

/** What handlers hold: it checks their arguments, and shows nothing of the socket. */
export class Connection implements WsConnection {
  readonly id: string = randomUUID();
  readonly state: Record<string, unknown> = {};
  readonly rooms = new Set<string>();
  readonly #peer: Peer;
  readonly #directory: Rooms;

  constructor(
    readonly params: Readonly<Record<string, string>>,
    peer: Peer,
    directory: Rooms,
  ) {
    this.#peer = peer;
    this.#directory = directory;
  }

  // These are fields, so that they still work when a handler takes them out of the connection.
  readonly send = (event: string, data?: unknown): void => this.#peer.push(pushFrame(event, data));

  readonly join = (room: string): void => {
    checkText("join", room);
    if (this.#peer.hasEnded) return;
    this.rooms.add(room);
    this.#directory.join(this.#peer, room);
  };

  readonly leave = (room: string): void => {
    checkText("leave", room);
    if (!this.#peer.hasEnded && this.rooms.delete(room)) this.#directory.leave(this.#peer, room);
  };

  readonly close = (code = 1000, reason = ""): void => {
    if (!isCloseCode(code)) {
      throw badOption("close", code, "Give 1000 to 1003, 1007 to 1014, or 3000 to 4999.");
    }
    const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(LONGEST_REASON));
    this.#peer.close(code, reason.slice(0, read));
  };
}

function isCloseCode(code: number): boolean {
  const within = (least: number, most: number): boolean => code >= least && code <= most;
  return Number.isInteger(code) && (within(1000, 1003) || within(1007, 1014) || within(3000, 4999));
}

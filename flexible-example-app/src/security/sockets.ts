import { FLEXIBLE_APP_TYPES, Inject, Injectable, type FlexibleLogger } from "flexible-core";
import { WS_HUB, type WsConnection, type WsHub } from "flexible-ws";
import type { PermissionName } from "./access";
import { DIRECTORY, type Actor, type Directory } from "./current-user";

const POLICY_VIOLATION = 1008;

/** How long a revoked socket can stay open if no news of it arrives, as when the broker is away. */
const REVIEW_MS = 5000;

interface Admission {
  readonly connection: WsConnection;
  readonly expiry: NodeJS.Timeout;
  /** Whether the client has asked to be told when its lists or its own access change. */
  readonly wantsNotices: boolean;
  /** As the last review found them. */
  actor: Actor;
}

/** This instance's open sockets. A push passes through no layer, so access is checked here. */
@Injectable()
export class Sockets {
  private readonly admitted = new WeakMap<WsConnection, Admission>();
  private nextReview: NodeJS.Timeout | undefined;

  constructor(
    @Inject(WS_HUB) private readonly hub: WsHub,
    @Inject(DIRECTORY) private readonly directory: Directory,
    @Inject(FLEXIBLE_APP_TYPES.LOGGER) private readonly logger: FlexibleLogger,
  ) {}

  /** Remembers whose socket this is, and closes it when their token expires or is revoked. */
  admit(connection: WsConnection, actor: Actor, { wantsNotices }: { wantsNotices: boolean }): void {
    const expiry = setTimeout(() => dismiss(connection), actor.expiresAt - Date.now()).unref();
    this.admitted.set(connection, { connection, actor, expiry, wantsNotices });
    this.planReview();
  }

  forget(connection: WsConnection): void {
    clearTimeout(this.admitted.get(connection)?.expiry);
  }

  dismissToken(tokenId: string): void {
    for (const { connection, actor } of this.open())
      if (actor.tokenId === tokenId) dismiss(connection);
  }

  /** Sends to each socket whose user has `permission` at this moment. */
  async push(permission: PermissionName, event: string, data: unknown): Promise<void> {
    for (const { connection, actor } of await this.review(this.open()))
      if (actor.permissions.includes(permission)) connection.send(event, data);
  }

  /** As `push`, for an event without data, and only to the sockets that have asked for notices. */
  async notify(permission: PermissionName, event: string): Promise<void> {
    const interested = this.open().filter(({ wantsNotices }) => wantsNotices);
    for (const { connection, actor } of await this.review(interested))
      if (actor.permissions.includes(permission)) connection.send(event);
  }

  private open(): Admission[] {
    return this.hub.connections().flatMap((connection) => this.admitted.get(connection) ?? []);
  }

  /**
   * Closes the sockets whose token is revoked, and resolves to the others, each with its user's
   * present access. It asks the database, so it does not depend on news from other instances.
   */
  private async review(admissions: readonly Admission[]): Promise<Admission[]> {
    const actors = await this.directory.find(admissions.map(({ actor }) => actor));
    return admissions.flatMap((admission, index) => {
      const { connection, wantsNotices, actor: before } = admission;
      const actor = actors[index];
      if (!actor) {
        dismiss(connection);
        return [];
      }
      if (wantsNotices && actor.permissions.join() !== before.permissions.join())
        connection.send("access.changed");
      admission.actor = actor;
      // A copy, since another review can write an older result before the caller reads this one.
      return { ...admission };
    });
  }

  /** Reviews go on for as long as a socket is open. */
  private planReview(): void {
    this.nextReview ??= setTimeout(() => {
      void this.review(this.open())
        .catch((error: unknown) => this.logger.warn("The sockets cannot be reviewed", { error }))
        .finally(() => {
          this.nextReview = undefined;
          if (this.open().length > 0) this.planReview();
        });
    }, REVIEW_MS).unref();
  }
}

function dismiss(connection: WsConnection): void {
  connection.close(POLICY_VIOLATION, "unauthenticated");
}

import { Injectable } from "flexible-core";
import type { DomainEvent } from "../../events/domain-event";
import { Sockets } from "../../security/sockets";

/** A repeat follows its original closely. */
const REMEMBERED = 10_000;

/** The actions that can change each list. A user is shown with the names of their roles. */
const CHANGED_BY = {
  users: /^(user\.|administrator\.|role\.(updated|deleted)$)/,
  roles: /^role\./,
};

/** Shows each new entry, once, to this instance's sockets, and says which lists it has changed. */
@Injectable()
export class AuditFeed {
  private readonly shown = new Set<string>();

  constructor(private readonly sockets: Sockets) {}

  async show(entry: DomainEvent): Promise<void> {
    if (this.shown.has(entry.id)) return;
    for (const [list, actions] of Object.entries(CHANGED_BY)) {
      if (actions.test(entry.action)) await this.sockets.notify(`${list}:read`, `${list}.changed`);
    }
    await this.sockets.push("audit:read", "audit.recorded", entry);
    this.shown.add(entry.id);
    const [oldest] = this.shown;
    if (oldest && this.shown.size > REMEMBERED) this.shown.delete(oldest);
  }
}

import { Injectable } from "flexible-core";
import type { DomainEvent } from "../../../events/domain-event";
import { Outbox } from "../../../events/outbox";
import { Database } from "../../../storage/database";
import { Repository } from "../../../storage/repository";
import { searchable } from "../../../storage/text";
import { AuditEntry } from "../audit.entity";

export const AUDIT_RECORDED = "live.audit.recorded";

/** Records an event once, however often it arrives, and tells every instance. */
@Injectable()
export class RecordAuditEntry {
  constructor(
    @Repository(AuditEntry) private readonly entries: Repository<AuditEntry>,
    private readonly database: Database,
    private readonly outbox: Outbox,
  ) {}

  execute(event: DomainEvent): Promise<void> {
    const { id, action, occurredAt, actor, subject, details } = event;
    return this.database.transaction(
      async () => {
        // Unlike `markHandled`, this never forgets, and knows what earlier releases have recorded.
        if (await this.entries.existsBy({ id })) return;
        await this.entries.insert({
          id,
          action,
          occurredAt,
          actorId: actor?.id,
          actorEmail: actor?.email,
          subjectId: subject.id,
          subjectLabel: subject.label,
          details,
          searchText: searchable(action, actor?.email ?? "", subject.id, subject.label),
        });
        await this.outbox.broadcast(AUDIT_RECORDED, event);
      },
      { lock: "audit" },
    );
  }
}

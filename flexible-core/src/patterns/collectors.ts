import { Batch, type Scope } from "./arrays/batch";
import { SHARED_PASSES, WorkLimit, type Allowance } from "./arrays/work-limit";
import type { Condition } from "./condition";
import type { Collector } from "./lookup/search";
import { compareRanks } from "./rank";
import type { MatchedPattern, StoredPattern } from "./stored-pattern";

export class BestMatch<R> implements Collector<StoredPattern<R>>, Scope {
  found: MatchedPattern<R> | undefined = undefined;
  batch: Batch | undefined = undefined;

  constructor(private readonly subject: object) {}

  collect(entry: StoredPattern<R>): boolean {
    this.found = better(entry, this.found, this.subject, this);
    return false;
  }

  open(allowance = SHARED_PASSES): Batch {
    return (this.batch ??= outermostBatch(allowance, []));
  }
}

export class AllMatches<R> implements Collector<StoredPattern<R>>, Scope {
  readonly byValue = new Map<R, MatchedPattern<R>>();
  batch: Batch | undefined = undefined;

  constructor(private readonly subject: object) {}

  collect(entry: StoredPattern<R>): boolean {
    const { byValue } = this;
    byValue.set(entry.value, better(entry, byValue.get(entry.value), this.subject, this));
    return false;
  }

  /** The matches so far are part of the batch, since their `params` may lead into arrays. */
  open(allowance = SHARED_PASSES): Batch {
    if (this.batch) return this.batch;
    const conditions: Condition[] = [];
    for (const { condition } of this.byValue.values()) conditions.push(condition);
    return (this.batch = outermostBatch(allowance, conditions));
  }
}

function outermostBatch(allowance: Allowance, conditions: Condition[]): Batch {
  return new Batch(new WorkLimit(allowance, conditions), conditions);
}

function better<R>(
  entry: StoredPattern<R>,
  rival: MatchedPattern<R> | undefined,
  subject: object,
  scope: Scope,
): MatchedPattern<R> {
  if (rival === undefined) return entry.foundIn(subject, scope);
  if (compareRanks(entry, rival) >= 0) return rival;
  const found = entry.foundIn(subject, scope);
  return found === entry || compareRanks(found, rival) < 0 ? found : rival;
}

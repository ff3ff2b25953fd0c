import type { FlexibleRouter, Pattern, PatternTree, RouteMatch } from "../patterns";

/** Names can come from a sender, so the memory that they take is limited. */
const MOST_NAMES = 1_000;
const LONGEST_NAME = 255;

/**
 * Stands in front of a tree, and remembers the matches of each `eventType` that decides them alone.
 * That holds for most messages, whose listeners ask only for a name or a topic.
 */
export class NameCache<R> implements FlexibleRouter<R> {
  /** The matching values, best first. It has `null` for a name that the tree is asked about. */
  private readonly byName = new Map<unknown, readonly R[] | null>();
  /** The names whose patterns test other fields too. */
  private readonly undecided = new Set<string>();
  /** It is off once a pattern tests other fields for more than one name. */
  private isOn = true;

  constructor(private readonly tree: PatternTree<R>) {}

  add(pattern: Pattern, value: R, priority?: number): void {
    this.tree.add(pattern, value, priority);
    this.byName.clear();
    if (Object.keys(pattern).every((key) => key === "eventType")) return;
    if (typeof pattern.eventType === "string") this.undecided.add(pattern.eventType);
    else this.isOn = false;
  }

  match(subject: object): RouteMatch<R>[] {
    const values = this.known(subject);
    return values === null ? this.tree.match(subject) : values.map(matchOf);
  }

  best(subject: object): RouteMatch<R> | undefined {
    const values = this.known(subject);
    if (values === null) return this.tree.best(subject);
    return values.length === 0 ? undefined : matchOf(values[0]!);
  }

  private known(subject: { readonly eventType?: unknown }): readonly R[] | null {
    if (!this.isOn) return null;
    const known = this.byName.get(subject.eventType);
    return known === undefined ? this.learn(subject.eventType) : known;
  }

  private learn(eventType: unknown): readonly R[] | null {
    const fits = typeof eventType === "string" && eventType.length <= LONGEST_NAME;
    if (!fits || this.byName.size >= MOST_NAMES) return null;
    const matches = this.undecided.has(eventType) ? null : this.tree.match({ eventType });
    const values = matches?.every(hasNoParams) ? matches.map(({ value }) => value) : null;
    this.byName.set(eventType, values);
    return values;
  }
}

function hasNoParams({ params }: RouteMatch<unknown>): boolean {
  return Object.keys(params).length === 0;
}

/** Each event gets its own `params`, since a step may write to them. */
function matchOf<R>(value: R): RouteMatch<R> {
  return { value, params: {} };
}

import { PatternTree } from "flexible-core";
import type { Declared } from "./bindings";
import { digest, type Tables } from "./tables";
import { textOf, type Work } from "./work";

/** A queue that a message goes to. */
export interface Target {
  readonly name: Buffer;
  readonly isOrdered: boolean;
  readonly bell: string;
}

/** The bindings at one moment. */
export interface RouteTable {
  readonly stamp: number;
  targetsOf(name: string): Target[];
  /** The most bytes in a statement, where the database has such a limit. */
  readonly packetLimit: number;
}

type Binding = readonly [queue: string, topic: string, isOrdered: boolean];

/** Finds the queues for a name. It reads the stored bindings again whenever their stamp has changed. */
export class Routes {
  /** This source's own queues. They get its messages also before its first run has stored them. */
  own: readonly Declared[] = [];
  /** As they were last read. */
  known: RouteTable | undefined = undefined;

  constructor(private readonly tables: Tables) {}

  *read(): Work<RouteTable> {
    const { bindings, queues } = this.tables;
    const row = yield* this.tables.readSchema();
    const stamp = Number(row.bindings_stamp);
    if (this.known?.stamp === stamp) return this.known;
    const rows =
      yield `SELECT queue, topic, ordered FROM ${bindings} JOIN ${queues} ON name = queue`;
    const tree = treeOf([
      ...rows.map((b): Binding => [textOf(b.queue), textOf(b.topic), Number(b.ordered) === 1]),
      ...this.own.flatMap((q) => q.bindings.map((topic): Binding => [q.name, topic, q.ordered])),
    ]);
    return (this.known = {
      stamp,
      targetsOf: (name) => tree.match({ name }).map(({ value }) => value),
      packetLimit: Number(row.packet ?? Infinity),
    });
  }
}

/** Throws for a topic that the tree cannot take. */
export function treeOf(bindings: readonly Binding[]): PatternTree<Target> {
  const tree = new PatternTree<Target>();
  const targets = new Map<string, Target>();
  for (const [queue, topic, isOrdered] of bindings) {
    const target = targets.get(queue) ?? {
      name: Buffer.from(queue),
      isOrdered,
      bell: bellOf(queue),
    };
    targets.set(queue, target);
    tree.add({ name: [{ topic }] }, target);
  }
  return tree;
}

/** A short name for a queue, which a notification can carry. */
export function bellOf(queue: string): string {
  return digest(queue).toString("hex", 0, 8);
}

import { group, itemKeys, leavesOf, type Condition, type Field, type Leaf } from "./condition";
import { excluding, including, itemsOf, type Bag } from "./lookup/bag";
import { listKey } from "./operator";

const COUNTS = [
  ["template", "templates"],
  ["topic", "topics"],
] as const;

/**
 * Keeps one copy of each field and each leaf of a tree, and counts their uses. That saves memory,
 * lets the index tell equal tests by identity, and tells it which tests are rare.
 */
export class LeafPool {
  readonly #fields = new Map<string, Field>();
  /**
   * Keyed by a hash of their identity, because the identity as text would take as much memory as
   * the leaf.
   */
  readonly #leaves = new Map<number, Bag<Leaf>>();

  /** Changes whenever a field gains its first template or topic, or loses its last. */
  ranking = 0;

  /** Gives the pattern back with pooled leaves. */
  retain(condition: Condition): Condition {
    if (condition.kind === "leaf") return this.#retain(condition);
    const { kind, parts, key } = condition;
    return group(
      kind,
      parts.map((part) => this.retain(part)),
      key,
    );
  }

  release(condition: Condition): void {
    for (const leaf of leavesOf(condition)) {
      this.#count(leaf, -1);
      if (leaf.uses === 0) this.#drop(leaf);
      if (leaf.field.uses === 0) this.#fields.delete(leaf.field.id);
    }
  }

  #retain(fresh: Leaf): Leaf {
    const identity = identityOf(fresh);
    const hash = hashOf(identity);
    const alike = this.#leaves.get(hash);
    const leaf = [...itemsOf(alike)].find((known) => identityOf(known) === identity) ?? fresh;
    if (leaf === fresh) {
      this.#leaves.set(hash, including(alike, leaf));
      const field = this.#fields.get(leaf.field.id);
      if (field) leaf.field = field;
      else this.#fields.set(leaf.field.id, leaf.field);
    }
    this.#count(leaf, 1);
    return leaf;
  }

  #drop(leaf: Leaf): void {
    const hash = hashOf(identityOf(leaf));
    const others = excluding(this.#leaves.get(hash), leaf);
    if (others) this.#leaves.set(hash, others);
    else this.#leaves.delete(hash);
  }

  #count(leaf: Leaf, change: number): void {
    const { field, operators } = leaf;
    leaf.uses += change;
    field.uses += change;
    for (const [kind, count] of COUNTS) {
      if (!operators.some((operator) => operator.kind === kind)) continue;
      if (field[count] === 0 || field[count] + change === 0) this.ranking++;
      field[count] += change;
    }
  }
}

/** Differs from run to run, so that nobody can prepare patterns that collide. */
const SEED = Math.floor(Math.random() * 2 ** 30);

function hashOf(text: string): number {
  let hash = SEED;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  // V8 stores an integer of thirty bits without allocating.
  return hash >>> 2;
}

/** Unlike a pattern's key, this differs whenever `params` or the rank could differ. */
function identityOf(leaf: Leaf): string {
  const details = leaf.operators.map((operator) =>
    operator.kind === "template"
      ? JSON.stringify([operator.names, operator.rest, leaf.operators.length > 1 && operator.texts])
      : operator.kind === "topic"
        ? JSON.stringify(operator.words)
        : "",
  );
  const values = leaf.operators.length > 0 ? JSON.stringify([...leaf.values]) : "";
  return [leaf.field.id, listKey(itemKeys(leaf)), values, ...details].join("");
}

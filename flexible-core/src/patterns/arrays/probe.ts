import { group, isWide, leavesOf, type Condition, type Group } from "../condition";
import type { Indexed } from "../lookup/index-node";
import { byPresence } from "./absence";

/** With more wide conditions than this, an index files them under what tells them apart anyway. */
const MOST_WIDE = 32;

/** A way for an element to meet `owner`, which is a leaf or a `within` group on the array's field. */
export interface Probe extends Indexed<Probe> {
  readonly owner: Condition;
  /** What it is filed under. Every element that meets `condition` meets this. */
  readonly filter: Condition;
  /** Whether its long lists are to be filed too, rather than checked for each element. */
  readonly filesWideLists: boolean;
}

/** The probes of some conditions. One that asks only for missing fields has none. */
export function probesFor(owners: readonly Condition[]): Probe[] {
  const wide = new Set(
    owners.filter((owner) => widestChoice(owner) ?? leavesOf(owner).some(isWide)),
  );
  const probes: Probe[] = [];
  for (const owner of owners) {
    const filesWideLists = wide.size <= MOST_WIDE && wide.has(owner);
    const choice = filesWideLists ? widestChoice(owner) : undefined;
    const ways = choice?.parts.map((branch) => replacing(owner, choice, branch)) ?? [owner];
    for (const condition of ways) {
      const filter = byPresence(condition);
      if (!filter) continue;
      probes.push({
        owner,
        condition,
        filter,
        filesWideLists: filesWideLists && !choice,
        clauses: undefined,
        search: 0,
      });
    }
  }
  return probes;
}

/** The `$or` with the most branches, if it is wide. */
function widestChoice(condition: Condition): Group | undefined {
  if (condition.kind === "leaf") return undefined;
  let widest = condition.kind === "any" && isWide(condition) ? condition : undefined;
  for (const part of condition.parts) {
    const inner = widestChoice(part);
    if (inner && inner.parts.length > (widest?.parts.length ?? 0)) widest = inner;
  }
  return widest;
}

/** Shares every part that does not hold the choice. */
function replacing(condition: Condition, choice: Group, branch: Condition): Condition {
  if (condition === choice) return branch;
  if (condition.kind === "leaf") return condition;
  const parts = condition.parts.map((part) => replacing(part, choice, branch));
  const isSame = parts.every((part, i) => part === condition.parts[i]);
  return isSame ? condition : group(condition.kind, parts, condition.key);
}

import { ConfigurationError, type Problem } from "../errors";
import { captive, cycle, problemAt } from "./faults";
import { inputsOf, outlivesEvents, type Asker, type Node } from "./node";

const OTHER_DEPENDANTS_NAMED = 3;

/** What a depth-first walk finds. It takes each node once, and keeps a stack of its own. */
export class Walk {
  /** Every node after its inputs, except for lazy inputs. */
  readonly order: Node[] = [];
  readonly dependants = new Map<Node, Node[]>();
  /** For a node at which a cycle closes, the node that leads back to it. */
  readonly cycles = new Map<Node, Node>();
  readonly #cameFrom = new Map<Node, Node | undefined>();
  readonly #linksOf: (node: Node) => readonly Node[];

  constructor(roots: Iterable<Node>, linksOf: (node: Node) => readonly Node[] = inputsOf) {
    this.#linksOf = linksOf;
    for (const root of roots) {
      const starts: [Node, Node | undefined][] = [[root, undefined]];
      for (const [start, from] of starts) this.#descend(start, from, starts);
    }
  }

  /**
   * The target of a lazy node is added to `later`. It is walked on its own, so it closes no cycle.
   */
  #descend(start: Node, from: Node | undefined, later: [Node, Node | undefined][]): void {
    if (this.#cameFrom.has(start)) return;
    this.#cameFrom.set(start, from);
    const path = [{ node: start, next: 0 }];
    const onPath = new Set([start]);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const { node } = top;
      const input = this.#linksOf(node)[top.next++];
      if (!input) {
        path.pop();
        onPath.delete(node);
        this.order.push(node);
        continue;
      }
      const dependants = this.dependants.get(input);
      if (dependants) dependants.push(node);
      else this.dependants.set(input, [node]);

      if (node.isLazy) {
        later.push([input, node]);
      } else if (onPath.has(input)) {
        if (!this.cycles.has(input)) this.cycles.set(input, node);
      } else if (!this.#cameFrom.has(input)) {
        this.#cameFrom.set(input, node);
        onPath.add(input);
        path.push({ node: input, next: 0 });
      }
    }
  }

  /** The nodes by which this one was first reached, and itself. */
  pathTo(node: Node): Node[] {
    const path: Node[] = [];
    for (let at: Node | undefined = node; at; at = this.#cameFrom.get(at)) path.push(at);
    return path.reverse();
  }

  /**
   * Calls `reach` for each dependant of the seeds, and continues from those for which it returns
   * true.
   */
  spread(seeds: Node[], reach: (dependant: Node, input: Node) => boolean): void {
    for (const input of seeds) {
      for (const dependant of this.dependants.get(input) ?? []) {
        if (reach(dependant, input)) seeds.push(dependant);
      }
    }
  }
}

const uncheckedInputs = (node: Node) => (node.build ? [] : inputsOf(node));

/**
 * Checks all that the nodes need and gives each its `build`, or throws every problem at once. It
 * creates no instance. Chains start at one of `first` where they can.
 */
export function prepare(asker: Asker, first: readonly Node[], rest: readonly Node[] = []): void {
  const walk = new Walk([...first, ...rest], uncheckedInputs);
  markEventHolders(walk);
  const isSound = (node: Node) => !node.fault && captivesOf(node).length === 0;
  if (walk.cycles.size > 0 || !walk.order.every(isSound)) {
    // A chain is most useful when it starts at a service that nothing else needs.
    const tops = rest.filter((node) => !walk.dependants.has(node));
    const retraced = new Walk([...first, ...tops, ...rest], uncheckedInputs);
    throw new ConfigurationError(problemsOf(retraced, asker));
  }

  const scoped = walk.order.filter(
    (node) => node.needsResolution || node.lifetime === "resolution",
  );
  walk.spread(scoped, (node) => !node.needsResolution && (node.needsResolution = true));
  for (const node of walk.order) {
    node.build ??= node.assemble!(node.isLazy ? [] : inputsOf(node).map(({ build }) => build!));
  }
}

function markEventHolders(walk: Walk): void {
  for (const node of walk.order) if (node.lifetime === "event") node.nextTowardEventService = node;
  walk.spread(
    walk.order.filter((node) => node.nextTowardEventService),
    (node, input) => {
      if (node.nextTowardEventService || outlivesEvents(node)) return false;
      node.nextTowardEventService = input;
      return true;
    },
  );
}

function captivesOf(node: Node): Node[] {
  return outlivesEvents(node) ? inputsOf(node).filter((input) => input.nextTowardEventService) : [];
}

function problemsOf(walk: Walk, asker: Asker): Problem[] {
  const problems: Problem[] = [];
  for (const node of walk.order) {
    if (node.fault) {
      const chain = namesOf(walk.pathTo(node));
      const fault = node.fault(asker);
      const message = fault.message + otherDependants(walk, node, chain.at(-2));
      problems.push(problemAt(chain, { ...fault, message }));
    }
    const closer = walk.cycles.get(node);
    if (closer) {
      const chain = [...namesOf(walk.pathTo(closer)), node.name!];
      problems.push(problemAt(chain, cycle(node.name!)));
    }
    for (let held of new Set(captivesOf(node))) {
      const path = [...walk.pathTo(node), held];
      while (held.nextTowardEventService !== held) path.push((held = held.nextTowardEventService!));
      problems.push(problemAt(namesOf(path), captive(node.name!, node.lifetime!, held.name!)));
    }
  }
  return problems;
}

export function namesOf(path: readonly Node[]): string[] {
  // An event token and its binding are two nodes under one name.
  const isEcho = (index: number) => {
    const before = path[index - 1];
    return before?.lifetime === "event" && !before.binding && before.name === path[index]!.name;
  };
  return path.flatMap(({ name }, index) => (name === undefined || isEcho(index) ? [] : [name]));
}

/** One missing binding is one problem, however many services need it. */
function otherDependants(walk: Walk, node: Node, named: string | undefined): string {
  if (node.name === undefined) return "";
  const names = new Set(walk.dependants.get(node)?.flatMap(({ name }) => name ?? []));
  names.delete(named!);
  if (names.size === 0) return "";
  const more = names.size - OTHER_DEPENDANTS_NAMED;
  const list = [...names].slice(0, OTHER_DEPENDANTS_NAMED).join(", ");
  return ` It is also needed by ${list}${more > 0 ? ` and ${more} more` : ""}.`;
}

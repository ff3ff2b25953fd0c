import type { Binding } from "./binding";
import { inResolution, type Build } from "./builds";
import type { Request } from "./class-needs";
import type { Fault } from "./faults";

/** The container that asks for a service. A fault's wording depends on what it has registered. */
export interface Asker {
  find(token: unknown): object | undefined;
}

/** A service as one container would build it, or a step on the way to one. */
export interface Node {
  /** Its name in a chain. A mere step has none. */
  readonly name?: string;
  /** Without a lifetime, it is built again for each service that asks. */
  readonly lifetime?: Binding["lifetime"];
  readonly binding?: Binding;
  /** What its binding asks for, in the order of the inputs. */
  readonly requests?: readonly Request[];
  /** Finds the inputs. It is called late, so that a deep graph or a cycle causes no recursion. */
  readonly link?: () => Node[];
  /** The input is not built before this node is. */
  readonly isLazy?: boolean;
  /** Why it cannot be built. The wording depends on the container that asks. */
  readonly fault?: (asker: Asker) => Fault;
  readonly assemble?: (inputs: Build[]) => Build;
  /** Calls its async factory. */
  readonly start?: () => Promise<void>;

  inputs?: Node[];
  /** Set once the node and all that it needs have been checked. */
  build?: Build;
  /**
   * The next node on the path to a per-event service that this one would hold. A per-event node
   * points to itself.
   */
  nextTowardEventService?: Node;
  /** Something that it needs is `ResolutionScoped`. */
  needsResolution?: boolean;
}

export function inputsOf(node: Node): Node[] {
  return (node.inputs ??= node.link?.() ?? []);
}

export function outlivesEvents({ lifetime }: Node): boolean {
  return lifetime === "singleton" || lifetime === "container";
}

/** The function that builds a checked node, when it is the root of a resolution. */
export function entryOf(node: Node): Build {
  return node.needsResolution ? inResolution(node.build!) : node.build!;
}

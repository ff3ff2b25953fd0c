import type { Binding } from "./binding";
import { buildAll, track, type Build } from "./builds";
import type { Disposals } from "./disposal";
import { cycle, errorAt, notInitialized } from "./faults";
import { claim, markBorrowed } from "./ownership";
import { expectNoRejection, holdPromises, startBuilding, type Promised } from "./promised";

/** Where a container keeps the one instance of a binding. It outlives the plans that read it. */
export class Slot {
  instance: unknown;
  /** With `"promised"` it is built, and holds a promise that can still reject unnoticed. */
  state: "empty" | "building" | "promised" | "built" = "empty";
  promises: Promised[] | undefined;
  /** An async factory that has been called, and has not failed. */
  pending: Promise<void> | undefined;
}

/**
 * Builds the instance once, into the slot. It passes no event on, so the container owns all that it
 * builds. `held` gives the bindings that the instance holds, up to the next long-lived ones.
 */
export function once(build: Build, binding: Binding, slot: Slot, held: () => Binding[]): Build {
  return (event) => {
    if (slot.state === "built") return slot.instance;
    if (slot.state === "building") throw errorAt([binding.name], cycle(binding.name, true));
    if (slot.state === "empty") {
      slot.state = "building";
      slot.promises = undefined;
      const outer = startBuilding(slot);
      try {
        slot.instance = build(undefined);
      } catch (error) {
        slot.state = "empty";
        throw error;
      } finally {
        startBuilding(outer);
      }
      binding.needsDisposal ||= held().some(({ needsDisposal }) => needsDisposal);
    }
    const open = slot.promises?.filter(({ isOpen }) => isOpen) ?? [];
    slot.state = open.length > 0 ? "promised" : "built";
    if (open.length > 0) holdPromises(open, event);
    return slot.instance;
  };
}

export function awaited(binding: Binding, slot: Slot): Build {
  return () => {
    if (slot.state === "built") return slot.instance;
    throw errorAt([binding.name], notInitialized(binding.name));
  };
}

/** Calls an async factory, unless that is done or under way. A failure leaves the slot empty. */
export function start(
  factory: (...args: unknown[]) => unknown,
  inputs: readonly Build[],
  binding: Binding,
  slot: Slot,
  disposals: Disposals,
): Promise<void> {
  const run = async () => {
    slot.promises = undefined;
    const outer = startBuilding(slot);
    let args: unknown[];
    try {
      args = buildAll(inputs, undefined);
    } finally {
      startBuilding(outer);
    }
    const instance = await factory(...args);
    if (binding.dispose || !args.includes(instance)) track(instance, binding, undefined, disposals);
    if (slot.promises) await expectNoRejection(slot.promises);
    slot.instance = instance;
    slot.state = "built";
  };
  return (slot.pending ??= run().catch((error: unknown) => {
    slot.pending = undefined;
    throw error;
  }));
}

/** A tsyringe singleton that needs disposal, and the containers that still use it. */
interface Lease {
  readonly binding: Binding;
  readonly instance: unknown;
  readonly dispose: (() => unknown) | undefined;
  /** The leases of the tsyringe singletons that it holds. */
  readonly needs: readonly Lease[];
  readonly holders: Set<Disposals>;
}

const leases = new WeakMap<Binding, Lease>();

/**
 * A tsyringe singleton, stored where tsyringe stores it. Unrelated containers may share it. If it
 * needs disposal, the last of them disposes of it, and it is built again on the next use.
 */
export function onceInProcess(
  build: Build,
  binding: Binding,
  slot: Slot,
  disposals: Disposals,
  held: () => Binding[],
): Build {
  const registration = binding.shared!;
  const fill = once(build, binding, slot, held);
  return (event) => {
    if (registration.instance === undefined) {
      if (slot.state !== "building") slot.state = "empty";
      registration.instance = fill(event);
      openLease(binding, registration.instance, held());
    } else if (registration.instance === slot.instance) {
      return slot.state === "promised" ? fill(event) : slot.instance;
    }
    slot.instance = markBorrowed(registration.instance);
    const lease = leases.get(binding);
    if (lease && lease.instance === slot.instance) hold(lease, disposals);
    return slot.instance;
  };
}

function openLease(binding: Binding, instance: unknown, held: readonly Binding[]): void {
  const dispose = binding.recipe.kind === "class" ? claim(instance, undefined) : undefined;
  if (dispose) binding.needsDisposal = true;
  if (!binding.needsDisposal) return;
  const needs = held.flatMap((other) => leases.get(other) ?? []);
  leases.set(binding, { binding, instance, dispose, needs, holders: new Set() });
}

function hold(lease: Lease, disposals: Disposals): void {
  const { binding, holders } = lease;
  if (holders.has(disposals)) return;
  holders.add(disposals);
  for (const need of lease.needs) hold(need, disposals);
  disposals.add(() => {
    holders.delete(disposals);
    if (holders.size > 0) return undefined;
    if (leases.get(binding) === lease) leases.delete(binding);
    if (binding.shared!.instance === lease.instance) binding.shared!.instance = undefined;
    return lease.dispose?.();
  }, binding);
}

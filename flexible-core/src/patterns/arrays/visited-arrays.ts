/**
 * The inner arrays that one lookup has opened, by place. Elements that lead to the same inner array
 * would otherwise multiply the work at each level.
 */
export class VisitedArrays {
  #byPlace: Map<unknown, Set<object>> | undefined;

  /** Notes the array, and says whether it is new at this place. */
  add(place: unknown, array: object): boolean {
    const visited = this.#byPlace?.get(place) ?? new Set();
    if (visited.has(array)) return false;
    (this.#byPlace ??= new Map()).set(place, visited.add(array));
    return true;
  }

  clear(): void {
    this.#byPlace = undefined;
  }
}

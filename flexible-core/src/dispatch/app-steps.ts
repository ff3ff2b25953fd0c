import type { EventContext, FilterStack, FlexibleEvent, Middleware } from "../contracts";
import { createGuardTree } from "../patterns";
import { choicesOf, FilterIndex, type FilterMatch } from "../routing";

type Params = Readonly<Record<string, string>>;

/** One call of `use`, or with a filter stack, of `useFor`. */
export interface AppMiddleware {
  readonly filterStack?: FilterStack;
  readonly steps: readonly Middleware[];
}

/** The middleware of `use` and `useFor`, in the order of adding. */
export class AppSteps {
  /** The steps for an event that no `useFor` matches. */
  readonly always: Middleware[] = [];
  private readonly uses: AppMiddleware[] = [];
  private guards: FilterIndex<AppMiddleware> | undefined = undefined;

  /** Throws if the filter is malformed. */
  add(use: AppMiddleware): void {
    if (use.filterStack) {
      (this.guards ??= new FilterIndex(createGuardTree())).add(choicesOf(use.filterStack), use);
    } else {
      this.always.push(...use.steps);
    }
    this.uses.push(use);
  }

  for(event: FlexibleEvent): readonly Middleware[] | Promise<readonly Middleware[]> {
    if (this.guards === undefined) return this.always;
    const found = this.guards.all(event);
    return found instanceof Promise ? found.then((late) => this.with(late)) : this.with(found);
  }

  private with(guards: readonly FilterMatch<AppMiddleware>[]): readonly Middleware[] {
    if (guards.length === 0) return this.always;
    const steps: Middleware[] = [];
    for (const use of this.uses) {
      const params = use.filterStack && guards.find(({ value }) => value.target === use)?.params;
      if (use.filterStack && !params) continue;
      for (const step of use.steps)
        steps.push(params && hasAny(params) ? withOwnParams(params, step) : step);
    }
    return steps;
  }
}

function hasAny(params: Params): boolean {
  for (const _ in params) return true;
  return false;
}

/** Gives a guard the parameters of its own filter. Other steps see only those of the route. */
function withOwnParams(own: Params, guard: Middleware): Middleware {
  return (context, next) => {
    const params = { ...context.params, ...own };
    // Other steps use the context while the guard waits, so the guard gets a proxy and the context
    // is not changed.
    const get = (target: EventContext, key: PropertyKey): unknown =>
      key === "params" ? params : Reflect.get(target, key);
    return guard(new Proxy(context, { get }), next);
  };
}

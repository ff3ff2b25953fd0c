// A class that nobody registered is built all the same. These are the cases where that is a mistake.
import type { Problem } from "../errors";
import { propertyRequests, type Request } from "./class-needs";
import { problemAt } from "./faults";
import { classBody, codeOf } from "./function-code";
import { injectableOptions } from "./injectable";
import type { Node } from "./node";
import { wrappedClass } from "./replaced-class";
import { nameOf, type Constructor } from "./tokens";
import { namesOf, type Walk } from "./validation";

const BIND_SUBCLASS = (name: string): string =>
  `If ${name} is abstract, bind a subclass to it: { token: ${name}, useClass: … } under providers, or registerClass(${name}, …).`;

/** The warnings about the unregistered classes that a walk has reached. */
export function unregisteredWarnings(walk: Walk): Problem[] {
  return walk.order.flatMap((node) => {
    const Class = unregisteredClass(node);
    if (!Class) return [];
    const name = nameOf(Class);
    const holders = holdersOf(node, walk);

    const missing = missingMember(Class, holders);
    if (missing !== undefined) {
      return problemAt(namesOf(walk.pathTo(node)), {
        code: "abstract_service",
        message: `nothing is registered for ${name}, and the class itself has no ${missing}.`,
        remedy: BIND_SUBCLASS(name),
      });
    }
    const options = injectableOptions(Class);
    // A guard or another step needs no registration, unless it has something to remember.
    if (!options || options.lifetime || (holders.length === 0 && !hasState(Class))) return [];
    return problemAt(namesOf(walk.pathTo(node)), {
      code: "unregistered_service",
      message: `${name} is not registered and has no lifetime, so each use builds a new one.`,
      remedy:
        'Register it, or list it under a module\'s providers. If a new one each time is right, write @Injectable({ lifetime: "transient" }).',
    });
  });
}

/**
 * The cause and the remedy of `receiver.method is not a function`, if the receiver looks like an
 * unregistered class that the walk has reached.
 *
 * @param wasAskedFor - Whether `get` has been called with the class.
 */
export function unregisteredHint(
  walk: Walk,
  receiver: string,
  method: string,
  wasAskedFor: (Class: Constructor) => boolean,
): string | undefined {
  const word = /([\w$]*)\??$/.exec(receiver)![1]!;
  const suspects = walk.order.flatMap((node) => {
    const Class = unregisteredClass(node);
    if (!Class || !lacks(Class, method)) return [];
    const name = nameOf(Class);
    const isReceiver =
      word === "this"
        ? lineageCode(Class).includes(`this.${method}(`)
        : (receiver.endsWith(".get(...)") && wasAskedFor(Class)) ||
          (word.length > 2 && name.toLowerCase().endsWith(word.toLowerCase())) ||
          holdersOf(node, walk).some((holder) => fieldsOf(holder).includes(word));
    return isReceiver ? [name] : [];
  });
  const hints = [...new Set(suspects)].map(
    (name) =>
      `Nothing is registered for ${name}, and the class itself has no ${method}. ${BIND_SUBCLASS(name)}`,
  );
  return hints.join(" ") || undefined;
}

function unregisteredClass({ binding }: Node): Constructor | undefined {
  return binding?.isImplied && binding.recipe.kind === "class" ? binding.recipe.Class : undefined;
}

/** A service that is given the class, and the request by which it asks. */
interface Holder {
  readonly node: Node;
  readonly request: Request | undefined;
}

function holdersOf(held: Node, walk: Walk): Holder[] {
  // A node without a binding is a route, or a step on the way such as `lazy`.
  return (walk.dependants.get(held) ?? []).flatMap((node) =>
    node.binding
      ? { node, request: node.requests?.[node.inputs!.indexOf(held)] }
      : holdersOf(node, walk),
  );
}

function holderCode({ node }: Holder): string {
  const recipe = node.binding!.recipe;
  return recipe.kind === "class" ? lineageCode(recipe.Class) : "";
}

/** The fields in which the holder keeps what it asked for. */
function fieldsOf(holder: Holder): string[] {
  const name = holder.request?.name?.();
  if (name === undefined) return [];
  const copies = holderCode(holder).matchAll(/\bthis\.(#?[\w$]+)\s*=\s*([\w$]+)\s*[;,}\n]/g);
  const fields = [...copies].flatMap(([, field, value]) => (value === name ? field! : []));
  return fields.length > 0 ? fields : [name];
}

/** A member that the class or its holders use, and that an instance will not have. */
function missingMember(Class: Constructor, holders: readonly Holder[]): string | undefined {
  const own = lineageCode(Class);
  const isEmpty = /^class\s[^{]*\{\s*\}$/.test(own);
  const uses = [...own.matchAll(/\bthis\.([\w$]+)\(/g)].map(([, member]) => member!);
  for (const holder of holders) {
    const [code, fields] = [holderCode(holder), fieldsOf(holder)];
    const all = [...code.matchAll(/\bthis\.(#?[\w$]+)\.([\w$]+)\s*(\(|\W{0,2}=(?!=))?/g)];
    const mine = all.filter(([, field]) => fields.includes(field!));
    const calls = new Set(mine.flatMap(([, , member, next]) => (next === "(" ? member! : [])));
    for (const [, , member, next] of mine) {
      // A member that the holder sets, or tests before it calls it, may be absent by design.
      if (next !== "(") calls.delete(member!);
    }
    const onlyReads = mine.every(([, , , next]) => next === undefined);
    uses.push(...(isEmpty && onlyReads ? mine.map(([, , member]) => member!) : calls));
  }
  return uses.find((member) => lacks(Class, member));
}

/** Whether nothing in the class can give an instance this member. In doubt, it is `false`. */
function lacks(Class: Constructor, member: string): boolean {
  if (!Class.prototype || member in Class.prototype || propertyRequests(Class).has(member))
    return false;
  const code = lineageCode(Class);
  if (/\[native code\]|\bProxy\b|\bthis\s*[[,]|\bconstructor\b[^}]*\breturn\b/.test(code))
    return false;
  const words = code.matchAll(/([\w$]+)(\()?/g);
  return ![...words].some(([, word, call]) => word === member && !call);
}

/** Whether an instance keeps more than what its constructor was given. */
function hasState(Class: Constructor): boolean {
  const changes = /\bthis\.#?[\w$]+\s*(?:\+\+|--|(?:[-+]|\?\?|\|\|)=|=\s*(?:new\b|[[{\d]))/;
  return lineageOf(Class).some((each) => {
    const code = codeOf(each);
    const fields = code.startsWith("class") ? classBody(code).members : "";
    return changes.test(code) || /(?<!\bstatic\s+#?[\w$]+\s*)=\s*(?:new\b|[[{\d])/.test(fields);
  });
}

function lineageOf(Class: object): object[] {
  const Original = wrappedClass(Class) ?? Class;
  const Base: unknown = Object.getPrototypeOf(Original);
  const hasBase = typeof Base === "function" && Base !== Function.prototype;
  return hasBase ? [Original, ...lineageOf(Base)] : [Original];
}

const codes = new WeakMap<object, string>();

/** The code of a class and of its bases. */
function lineageCode(Class: object): string {
  let code = codes.get(Class);
  if (code === undefined) codes.set(Class, (code = lineageOf(Class).map(codeOf).join("\n")));
  return code;
}

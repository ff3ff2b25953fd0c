// A class that nobody registered is built all the same. These are the cases where that is a mistake.
import type { Problem } from "../errors";
import { propertyRequests, type Request } from "./class-needs";
import { problemAt } from "./faults";
import { codeOf, instanceCode, phasesOf, signatureOf } from "./function-code";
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
 * @param thrower - The class whose method threw, as the stack names it.
 * @param wasAskedFor - Whether `get` has been called with the class.
 */
export function unregisteredHint(
  walk: Walk,
  receiver: string,
  method: string,
  thrower: string | undefined,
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
          holdersOf(node, walk).some(
            (holder) =>
              fieldsOf(holder).includes(word) ||
              factoryHandsOn(holder, word, receiver === `this.${word}` ? thrower : undefined),
          );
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
  return recipe.kind === "class" ? ownCode(recipe.Class) : "";
}

/** The fields in which the holder keeps what it asked for. */
function fieldsOf(holder: Holder): string[] {
  const name = holder.request?.name?.();
  if (name === undefined) return [];
  const copies = holderCode(holder).matchAll(/\bthis\.(#?[\w$]+)\s*=\s*([\w$]+)\s*[;,}\n]/g);
  const fields = [...copies].flatMap(([, field, value]) => (value === name ? field! : []));
  return fields.length > 0 ? fields : [name];
}

/** Whether the holder is a factory that keeps its input as `word`, or passes it to `new Owner`. */
function factoryHandsOn({ node, request }: Holder, word: string, owner?: string): boolean {
  const { recipe } = node.binding!;
  if (!request || (recipe.kind !== "factory" && recipe.kind !== "async")) return false;
  const code = codeOf(recipe.factory);
  const parameters = signatureOf(recipe.factory)?.parameters ?? /[\w$]+(?=\s*=>)/.exec(code);
  const name = parameters?.[node.requests!.indexOf(request)];
  if (name === undefined) return false;
  const copies = [...code.matchAll(/([\w$]+)\s*[:=]\s*([\w$]+)(?=\s*[;,}\n])/g)];
  const builds = [...code.matchAll(/\bnew\s+(?:[\w$]+\.)*([\w$]+)\(([^()]*)/g)];
  return (
    name === word ||
    copies.some(([, field, value]) => field === word && value === name) ||
    builds.some(([, Built, args]) => Built === owner && args!.split(/[^\w$]+/).includes(name))
  );
}

/**
 * A method that the class or its holders call, and that an instance will not have. A field that is
 * only read may be optional, or set from outside.
 */
function missingMember(Class: Constructor, holders: readonly Holder[]): string | undefined {
  const own = ownCode(Class);
  // Code that is handed the instance, such as a mixin, can give it any member.
  if (/(?<![\w$.]|\breturn\s+|\.bind\(\s*)this(?![\w$]|\s*\??\.)/.test(own)) return undefined;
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
    uses.push(...calls);
  }
  // In a static method, `this` is the class.
  return uses.find((member) => !(member in Class) && lacks(Class, member));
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

/** A field of `this`, what follows it, and what does something to it: `++`, `=`, `.push(`… */
const FIELD_USE =
  /(\+\+|--)?[ \t]*\bthis\.(#?[\w$]+)((?:\??\.[\w$]+|\[[^\]]*\])*)\s*(\+\+|--|(?:[-+*/%&|^]|\*\*|&&|\|\||\?\?|<<|>>>?)?=(?![=>])|\()?/g;
const CHANGING_METHOD = /\.(?:add|set|delete|clear|push|pop|shift|unshift|splice)$/;
const INITIAL_VALUE =
  /(?:\bthis\.|(?<![\w$.#]|\b(?:static|const|let|var)\s+|\(\s*))(#?[\w$]+)\s*=\s*(?=((?:new\b|[[{\d])[^;]*))/g;
const EMPTY_VALUE = /^(?:0(?![\w.])|\[\s*\]|\{\s*\}|new (?:Weak)?(?:Map|Set)\(\))/;

/** Whether an instance changes after it is built. A constant, such as a list of roles, is no state. */
function hasState(Class: Constructor): boolean {
  const phases = lineageOf(Class).map((each) => phasesOf(instanceCode(each)));
  const uses = phases.flatMap(({ later }) => [...later.matchAll(FIELD_USE)]);
  const initial = new Map(
    phases
      .flatMap(({ building, fields }) => [...`${building};${fields}`.matchAll(INITIAL_VALUE)])
      .map(([, field, value]) => [field!, value!]),
  );
  const changes = uses.some(([, prefix, field, path, action]) => {
    const assigns = action === "(" ? false : (prefix ?? action) !== undefined;
    if (path === "") return assigns;
    // What changes inside an injected service is the state of that service.
    return initial.has(field!) && (assigns || (action === "(" && CHANGING_METHOD.test(path!)));
  });
  // A field that starts empty, and that the class never uses, is there for others to fill.
  const isForOthers = ([field, value]: [string, string]): boolean =>
    EMPTY_VALUE.test(value) && !uses.some(([, , used]) => used === field);
  return changes || [...initial].some(isForOthers);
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

const ownCodes = new WeakMap<object, string>();

/** The parts of `lineageCode` in which `this` is the instance. */
function ownCode(Class: object): string {
  let code = ownCodes.get(Class);
  if (code === undefined)
    ownCodes.set(Class, (code = lineageOf(Class).map(instanceCode).join("\n")));
  return code;
}

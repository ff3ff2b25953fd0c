// Reads the source of a class or function, for the few things that JavaScript has no reflection for.

const TOKEN = /\/\/.*|\/\*[^]*?\*\/|"(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|[`/{}]/g;
const TEMPLATE_TEXT = /(?:\\[^]|\$(?!\{)|[^\\`$])*/y;
const REGEXP = /(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\[\n])+(?=\/)/y;
/** After one of these, a slash starts a regular expression. After anything else it divides. */
const BEFORE_REGEXP =
  /(?:[(,=:[!&|?{};*%<>~^]|(?<![+-])[+-]|(?<![\w$.])(?:return|typeof|case|of|in|else|yield|await))$/;

const spaces = (length: number): string => " ".repeat(length);

/** The source with spaces in place of comments and of the text in literals. Positions stay the same. */
export function codeOf(fn: object): string {
  const source = Function.prototype.toString.call(fn);
  /** For each open brace, whether it is the `${` of a template. */
  const braces: boolean[] = [];
  let [code, recent] = ["", ""];
  const lengthOf = (text: RegExp, from: number): number => {
    text.lastIndex = from;
    return text.exec(source)?.[0].length ?? 0;
  };

  for (;;) {
    TOKEN.lastIndex = code.length;
    const found = TOKEN.exec(source);
    if (!found) return code + source.slice(code.length);
    const [token, end] = [found[0], TOKEN.lastIndex];
    const before = source.slice(code.length, found.index);
    recent = (recent + before).trimEnd().slice(-8);

    let kept = token;
    if (token === "{") braces.push(false);
    else if (token === "`" || (token === "}" && braces.pop())) {
      const length = lengthOf(TEMPLATE_TEXT, end);
      const goesOn = source[end + length] === "$";
      if (goesOn) braces.push(true);
      kept += spaces(length) + (goesOn ? " {" : "`");
    } else if (token === "/") {
      const length = BEFORE_REGEXP.test(recent) ? lengthOf(REGEXP, end) : 0;
      if (length > 0) kept += `${spaces(length)}/`;
    } else if (token.startsWith("/")) kept = spaces(token.length);
    // A class may write the name of its constructor in quotes.
    else if (token.slice(1, -1) === "constructor") kept = " constructor ";
    else if (token !== "}") kept = `"${spaces(token.length - 2)}"`;
    code += before + kept;
    recent += kept.trim().slice(-1);
  }
}

/** The code with spaces in place of all that is inside brackets. */
function outline(code: string): string {
  let [result, depth] = ["", 0];
  for (const { 0: bracket, index } of code.matchAll(/[()[\]{}]/g)) {
    if ("([{".includes(bracket)) {
      if (depth++ === 0) result += code.slice(result.length, index + 1);
    } else if (--depth === 0) result = result.padEnd(index);
  }
  return result + code.slice(result.length);
}

/** What is between the braces of a class. */
function classBody(code: string): { start: number; body: string; members: string } {
  const start = outline(code).lastIndexOf("{") + 1;
  const body = code.slice(start, -1);
  return { start, body, members: outline(body) };
}

/** A function, a method or a class's constructor, as it is written. */
export interface Signature {
  /** The code of each parameter, such as `retries = 3`. */
  readonly parameters: readonly string[];
  /** The source of all parameters, with its comments and strings. */
  readonly text: string;
  /** Its code, without the bodies of the functions and classes that it declares. */
  readonly body: string;
}

/** `undefined` for a class with no constructor of its own, or for `x => …`. */
export function signatureOf(fn: object): Signature | undefined {
  const code = codeOf(fn);
  const isClassCode = /^class\b(?!\s*\()/.test(code);
  const { start, members } = isClassCode ? classBody(code) : { start: 0, members: outline(code) };
  const head = isClassCode ? /(?<![\w$.#]|\bstatic\s+)constructor\s*\(/ : /^[^(=]*\(/;
  const found = head.exec(members);
  if (!found) return undefined;

  const open = found.index + found[0].length;
  const close = members.indexOf(")", open);
  const end = isClassCode ? members.indexOf("}", close) : members.length;
  const list = code.slice(start + open, start + close);
  let at = 0;
  const parameters = outline(list)
    .split(",")
    .map(({ length }) => list.slice(at, (at += length + 1) - 1).trim());
  return {
    parameters: parameters.filter((parameter) => parameter !== ""),
    text: Function.prototype.toString.call(fn).slice(start + open, start + close),
    body: withoutNested(code.slice(start + close + 1, start + end)),
  };
}

function withoutNested(code: string): string {
  const nested = /(?<![\w$.])(?:function\b[\s\w$*]*\(|class\b[\s\w$.]*\{)/.exec(code);
  if (!nested) return code;
  const rest = code.slice(nested.index);
  return (
    code.slice(0, nested.index) + withoutNested(rest.slice(outline(rest).indexOf("}") + 1 || 1))
  );
}

/** Whether the parameter is only a name: it has no default value, and is no rest or pattern. */
export function isPlainName(parameter: string): boolean {
  return /^[\p{ID_Continue}$]+$/u.test(parameter);
}

/**
 * Whether a function may see more arguments than its `length` says: it has a default value or a
 * rest, reads `arguments`, or is bound. Comments, strings and nested functions do not count.
 */
export function takesMoreThanLength(fn: (...args: never[]) => unknown): boolean {
  // Most handlers are plain at a glance, which keeps the start of a large app quick.
  const source = Function.prototype.toString.call(fn);
  if (/^[\w$\s]*\([\w$\s,]*\)/.test(source) && !/arguments|\[native code\]/.test(source))
    return false;

  const signature = signatureOf(fn);
  if (!signature || signature.parameters.length > fn.length) return true;
  // A field named `arguments` is not the list of them.
  const own = signature.body.replace(/(?<!\.)\.\s*arguments\b|[{,]\s*arguments\s*:/g, "");
  return /(?<![\w$])arguments(?![\w$])|\[native code\]/.test(own);
}

/** Whether the function returns a promise by name, and calls `catch` or `then` on that name. */
export function handlesReturnedPromise(fn: object): boolean {
  const code = codeOf(fn);
  // An async function returns a promise of its own, which has no handler.
  if (/^async\b/.test(code)) return false;
  const namesIn = (pattern: RegExp) => [...code.matchAll(pattern)].map(([, name]) => name);
  const handled = namesIn(/(?<![\w$.#])([\w$.#]+?)\s*\??\.\s*(?:catch|then|finally)\s*\(/g);
  // A minifier writes `return p.catch(log), p`.
  const returned = namesIn(/\breturn\b(?:[^;\n]*,)?\s*([\w$.#]+)\s*?(?:[;}]|\n(?!\s*[.?]))/g);
  return returned.some((name) => handled.includes(name));
}

/** What comes before the parentheses of a block that is no function. */
const BLOCK_KEYWORD = /(?<![\w$.])(?:if|for|await|while|switch|catch|with)\s*$/;

/**
 * The code of a class, with spaces in place of the functions, object methods and classes inside its
 * members. Those have a `this` of their own. Arrow functions stay.
 */
export function instanceCode(Class: object): string {
  let code = codeOf(Class);
  const memberDepth = code.startsWith("class") ? 1 : 0;
  const open: { at: number; isNested: boolean }[] = [];
  let lastOpened = 0;
  for (const { 0: bracket, index } of code.matchAll(/[()[\]{}]/g)) {
    if ("([{".includes(bracket)) {
      const isNested =
        bracket === "{" && open.length > memberDepth && startsOwnThis(code, index, lastOpened);
      open.push({ at: index, isNested });
      continue;
    }
    const { at = 0, isNested = false } = open.pop() ?? {};
    if (isNested) code = code.slice(0, at + 1).padEnd(index) + code.slice(index);
    lastOpened = at;
  }
  return code;
}

/** @param lastOpened - Where the last pair of brackets before the brace begins. */
function startsOwnThis(code: string, brace: number, lastOpened: number): boolean {
  const before = (at: number): string => code.slice(Math.max(0, at - 200), at).trimEnd();
  return before(brace).endsWith(")")
    ? !BLOCK_KEYWORD.test(before(lastOpened))
    : /(?<![\w$.])class\b[\s\w$.]*$/.test(before(brace));
}

/** Splits the code of a class into its constructor, an outline of its fields, and what runs later. */
export function phasesOf(code: string): { building: string; fields: string; later: string } {
  if (!code.startsWith("class")) return { building: code, fields: "", later: "" };
  const { body, members } = classBody(code);
  const found = /(?<![\w$.#]|\bstatic\s+)constructor\s*\(\s*\)\s*\{\s*\}/.exec(members);
  const [from, to] = found ? [found.index, found.index + found[0].length] : [0, 0];
  const building = body.slice(from, to);
  // A compiler may move a field that holds an arrow function into the constructor.
  const arrows = building.matchAll(
    /\bthis\.#?[\w$]+\s*=\s*(?:async\s*)?(?:\([^()]*\)|[\w$]+)\s*=>\s*/g,
  );
  const arrowBodies = [...arrows].map(({ 0: head, index }) => {
    const rest = building.slice(index + head.length);
    return rest.slice(0, outline(rest).search(/[;,\n]|$/));
  });
  // The outline has lost what is inside brackets, which tells `[]` from `["admin"]`.
  const fields = members.replace(/(?<==\s*(?:new [\w$.]+)?)[([{] +/g, (blank, at: number) =>
    body.slice(at, at + blank.length).trim().length > 1 ? `${blank[0]}_` : blank[0]!,
  );
  const later = [body.slice(0, from), body.slice(to), ...arrowBodies].join(";");
  return { building, fields, later };
}

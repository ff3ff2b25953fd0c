import { badOption, isError } from "flexible-core/source";

/** An origin such as `"https://app.example.com"`, `"*"` for any, or a test of the `Origin` header. */
export type OriginRule = string | RegExp | ((origin: string) => boolean | PromiseLike<boolean>);

/** Whether a handshake with these `Origin` and `Host` headers may go on. */
export type OriginTest = (origin: string | undefined, host: string | undefined) => Promise<boolean>;

/**
 * A browser sends its cookies with a handshake that any site starts, so only the server's own host
 * and what the rules name are let in. A client that sends no origin is not a browser.
 */
export function originTest(rules: readonly OriginRule[]): OriginTest {
  const tests = rules.map(testOf);
  return async (origin, host) => {
    if (origin === undefined || isSameHost(origin, host)) return true;
    for (const test of tests) {
      const verdict = await test(origin);
      if (isError(verdict)) throw verdict;
      if (verdict === true) return true;
    }
    return false;
  };
}

function testOf(rule: OriginRule): (origin: string) => unknown {
  if (typeof rule === "function") return rule;
  // Unlike `test`, `search` keeps no state in a global expression.
  if (rule instanceof RegExp) return (origin) => origin.search(rule) !== -1;
  if (rule === "*") return () => true;
  const allowed = rule === "null" ? rule : canonical(rule);
  return (origin) => origin === allowed;
}

/** The origin as a browser writes it: in lower case, without a default port or a slash. */
function canonical(rule: string): string {
  const url = typeof rule === "string" && !rule.includes("*") ? parse(rule) : undefined;
  const origin = url?.host && !url.protocol.startsWith("ws") && `${url.protocol}//${url.host}`;
  if (origin && (url.href === origin || url.href === `${origin}/`)) return origin;
  throw badOption(
    "withOrigins",
    rule,
    'Give the origin of a page, such as "https://app.example.com", or "*", a RegExp or a function.',
  );
}

function isSameHost(origin: string, host: string | undefined): boolean {
  const page = parse(origin);
  if (!host || !page?.protocol.startsWith("http")) return false;
  return parse(`${page.protocol}//${host}`)?.host === page.host;
}

function parse(url: string): URL | undefined {
  return URL.canParse(url) ? new URL(url) : undefined;
}

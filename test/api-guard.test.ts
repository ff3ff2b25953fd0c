import { expect } from "chai";
import { breaksBetween } from "../scripts/api-breaks";

const RELEASED = `
export class Builder<T> {
    constructor(size?: number);
    static create(): Builder<string>;
    withPort(port: number | string): this;
    find(id: string): T;
    find(ids: string[]): T[];
    protected hook(name: string): void;
    readonly port: number;
}
export class Special extends Builder<string> {
}
export const LEVEL: { readonly INFO: "info"; };
export type Kind = "a" | "b";
export interface Options {
    readonly limit?: number | string;
    readonly name: string;
}
export function parse(text: string | Uint8Array, options?: Options): string;
export interface Source {
    stop?(force: boolean): void;
    run(): Promise<unknown>;
}
`;

const report = (code) => `\`\`\`ts\n${code}\`\`\``;

function breaksAfter(changes) {
  const changed = changes.reduce((code, [from, to]) => {
    expect(code).to.contain(from);
    return code.replace(from, to);
  }, RELEASED);
  return breaksBetween(report(RELEASED), report(changed)).map((each) => each.split(" is ")[0]);
}

describe("the guard of the released API", () => {
  it("lets declarations gain", () => {
    const gains = [
      ["size?: number", "size?: number, unit?: string"],
      ["port: number | string)", "port: number | string | URL)"],
      ["readonly port: number;", "readonly port: number;\n    warnings(): string[];"],
      ["hook(name: string)", "hook(name?: string)"],
      ['INFO: "info";', 'INFO: "info"; readonly WARN: "warn";'],
      ['"a" | "b"', '"a" | "b" | "c"'],
      ["limit?: number | string;", "limit?: number | string | false;\n    readonly key?: string;"],
      ["options?: Options)", "options?: Options, strict?: boolean)"],
      ["run(): Promise<unknown>;", "run(signal?: AbortSignal): Promise<unknown>;"],
      ["export type Kind", "export function added(): void;\nexport type Kind"],
    ];
    expect(breaksAfter(gains)).to.deep.equal([]);
  });

  const losses = [
    ["parse", "export function parse", "function parse"],
    ["parse", "text: string | Uint8Array", "text: string"],
    ["parse", "options?: Options", "options: Options"],
    ["parse", "Options): string", "Options): string | undefined"],
    ["LEVEL", "INFO", "WARN"],
    ["Kind", '"a" | "b"', '"a"'],
    ["Builder.constructor", "size?: number", "size: number"],
    ["Builder.static create", "static create", "create"],
    ["Builder.withPort", "port: number | string", "port: number"],
    ["Builder.find", "    find(ids: string[]): T[];\n", ""],
    ["Builder.hook", "hook(name: string)", "hook(name: string, more: number)"],
    ["Builder.port", "readonly port", "protected readonly port"],
    ["Special", " extends Builder<string>", ""],
    ["Options.limit", "limit?: number | string", "limit?: number"],
    ["Options.limit", "limit?:", "limit:"],
    ["Options.limit", "    readonly limit?: number | string;\n", ""],
    ["Options.name", "name: string;", "name?: string;"],
    ["Source.stop", "force: boolean", "force: true"],
    ["Source.run", "Promise<unknown>", "Promise<void>"],
    ["Source.drain", "    run()", "    drain(): void;\n    run()"],
  ];
  for (const [place, from, to] of losses) {
    it(`names ${place} when ${JSON.stringify(from)} becomes ${JSON.stringify(to)}`, () => {
      expect(breaksAfter([[from, to]])).to.deep.equal([place]);
    });
  }
});

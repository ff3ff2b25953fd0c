import { expect } from "chai";
import { readdirSync } from "node:fs";
import { join, posix } from "node:path";
import ts from "typescript";
import { exists, filesIn, PUBLIC_PACKAGES, read, ROOT, WORKSPACES } from "./repository";

const TOPICS = readdirSync(join(ROOT, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);
const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...TOPICS,
  ...WORKSPACES.map((name) => `${name}/README.md`),
];

const FENCE = /^( *)```(\w*)\n([^]*?)^\1```/gm;
const proseOf = (page) => read(page).replace(FENCE, "");

function snippetsOf(page) {
  const text = read(page);
  return [...text.matchAll(FENCE)].map(({ 2: language, 3: code, index }) => ({
    language,
    code,
    place: `${page}:${text.slice(0, index).split("\n").length}`,
  }));
}

/** What the compiler says of `files`, each a module of its own, as in a user's strict project. */
function compile(files) {
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    checkJs: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node20,
    types: ["node", "mocha"],
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path)?.code ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  const program = ts.createProgram([...files.keys()], options, host);

  return ts.getPreEmitDiagnostics(program).flatMap(({ file, code, messageText }) => {
    const lacksAnnotation = file?.fileName.endsWith("js") && code >= 7000 && code < 8000;
    const place = files.get(file?.fileName)?.place ?? file?.fileName;
    return lacksAnnotation ? [] : `${place}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
  });
}

function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w\- ]/g, "")
      .replaceAll(" ", "-"),
  );
}

describe("the manual", () => {
  it("has only snippets that compile", function () {
    this.timeout(180_000);
    const snippets = PAGES.flatMap(snippetsOf).filter(({ language }) => /^[jt]s$/.test(language));
    const files = new Map(
      snippets.map((snippet, index) => {
        // A snippet that begins with its file's name can be imported by others on its page.
        const format = snippet.code.includes("require(") ? "c" : "m";
        const name =
          /^\/\/ src\/(\S+)/.exec(snippet.code)?.[1] ??
          `snippet-${index}.${format}${snippet.language}`;
        return [
          `${ROOT.replaceAll("\\", "/")}/${posix.dirname(snippet.place)}/${name}`.replace(
            "/./",
            "/",
          ),
          snippet,
        ];
      }),
    );

    expect(snippets).not.to.be.empty;
    expect(compile(files)).to.deep.equal([]);
  });

  it("names no language that lets a snippet escape the compiler", () => {
    const known = ["ts", "js", "json", "sh", "text", "yaml", ""];
    // The example app's own test adds these files to a copy of the app, and runs it.
    const isFeature = ({ place, code }) =>
      place.startsWith("flexible-example-app/") && code.startsWith("// src/features/");
    const others = PAGES.flatMap(snippetsOf).filter(
      (each) => !known.includes(each.language) && !isFeature(each),
    );
    expect(others.map(({ place }) => place)).to.deep.equal([]);
  });

  it("has only links that lead somewhere", () => {
    const broken = PAGES.flatMap((page) =>
      [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
        ([link, path, anchor]) => {
          const target = path === "" ? page : posix.join(posix.dirname(page), path);
          return exists(target) && (!anchor || anchorsOf(target).includes(anchor))
            ? []
            : `${page}: ${link}`;
        },
      ),
    );
    expect(broken).to.deep.equal([]);
  });

  it("has every page in the README's table", () => {
    expect(TOPICS.filter((page) => !read("README.md").includes(`](${page})`))).to.deep.equal([]);
  });

  it("gives each folder of core a line, and a reading order of under 1,500 lines", () => {
    const page = read("docs/architecture.md");
    const folders = readdirSync(join(ROOT, "flexible-core/src")).filter(
      (name) => !name.includes("."),
    );
    const listed = [...page.matchAll(/^\| \d+ +\| `(\w+)`/gm)].map(([, folder]) => folder);
    expect(listed).to.have.members(folders);

    const order = /^## Reading order([^]*?)^## /m.exec(page)[1];
    const files = [...order.matchAll(/\]\(\.\.\/([^)]+)\)/g)].map(([, file]) => file);
    expect(files).not.to.be.empty;
    expect(files.map(read).join("").split("\n").length).to.be.below(1500);
  });

  it("explains every code that the packages use, and no other", () => {
    const source = PUBLIC_PACKAGES.flatMap((name) => filesIn(`${name}/src`, ".ts"))
      // The conformance kit throws errors of its own making, to see that they arrive.
      .filter((file) => !file.includes("/testing/"))
      .map((file) => read(file).replace(/\/\*\*[^]*?\*\//g, ""))
      .join("\n");
    const used = [...source.matchAll(/(?:\bcode: |\bsuper\(\s*)"([a-z_]+)"/g)].map(
      ([, code]) => code,
    );
    const rows = [...read("docs/errors.md").matchAll(/^\| `([a-z_]+)` +\|(.*)\|$/gm)];

    expect(rows.map(([, code]) => code)).to.have.members([...new Set(used)]);
    for (const [, code, cells] of rows)
      expect(cells.split("|").at(-1).trim(), code).not.to.be.empty;
  });
});

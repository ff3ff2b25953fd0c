import { expect } from "chai";
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import ts from "typescript";
import { filesIn, manifestOf, PUBLIC_PACKAGES, read, WORKSPACES } from "./repository";

/** A folder of core imports only from those in an earlier row. */
const CORE_LAYERS = [
  ["errors", "waiting"],
  ["checks"],
  ["text", "results", "patterns", "container"],
  ["contracts"],
  ["logging", "inputs", "routing"],
  ["middleware", "dispatch"],
  ["layers", "lifecycle"],
  ["messaging"],
  ["app", "queues"],
  ["testing"],
];

const SIBLINGS = {
  "flexible-core": [],
  "flexible-decorators": ["flexible-core", "flexible-http"],
  "flexible-http": ["flexible-core"],
  "flexible-ws": ["flexible-core", "flexible-http"],
  "flexible-amqp": ["flexible-core"],
  "flexible-sql": ["flexible-core"],
  "flexible-lambda": ["flexible-core", "flexible-http"],
  "flexible-cli": ["flexible-core", "flexible-http", "flexible-sql"],
};

/** Every import of a package's source. A relative one is given as a path from the root. */
function importsOf(workspace) {
  return filesIn(`${workspace}/src`, ".ts").flatMap((file) =>
    ts.preProcessFile(read(file), true, true).importedFiles.map(({ fileName }) => ({
      file,
      isRelative: fileName.startsWith("."),
      target: fileName.startsWith(".") ? posix.join(posix.dirname(file), fileName) : fileName,
    })),
  );
}

/** For each source file, the files of its package that it imports: at run time, or for types too. */
function importGraph(workspace, { withTypes }) {
  const compilerOptions = { module: ts.ModuleKind.ESNext, experimentalDecorators: true };
  const files = filesIn(`${workspace}/src`, ".ts");
  return new Map(
    files.map((file) => {
      // The compiler drops each import that only types use.
      const code = withTypes ? read(file) : ts.transpile(read(file), compilerOptions);
      const targets = ts
        .preProcessFile(code, true, false)
        .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
        .map(({ fileName }) => posix.join(posix.dirname(file), fileName))
        .flatMap((path) =>
          files.filter((each) => [`${path}.ts`, `${path}/index.ts`].includes(each)),
        );
      return [file, targets];
    }),
  );
}

/** One circle for each import that leads back to a file which is still being loaded. */
function circlesIn(graph) {
  const [circles, done] = [[], new Set()];
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" → "));
    else if (!done.has(file)) for (const target of graph.get(file)) visit(target, [...path, file]);
    done.add(file);
  };
  for (const file of graph.keys()) visit(file, []);
  return circles;
}

const packageOf = (target) => /^(@[^/]+\/)?[^/]+/.exec(target)[0];
const describeAll = (imports) => imports.map(({ file, target }) => `${file} → ${target}`);

describe("imports", () => {
  it("run one way between the folders of core", () => {
    const folderOf = (path) => path.split("/")[2];
    const rowOf = (path) => CORE_LAYERS.findIndex((row) => row.includes(folderOf(path)));
    const crossings = importsOf("flexible-core").filter(
      ({ file, target, isRelative }) =>
        isRelative && !folderOf(file).endsWith(".ts") && folderOf(file) !== folderOf(target),
    );

    expect(crossings).not.to.be.empty;
    expect(
      describeAll(
        crossings.filter(({ file, target }) => rowOf(target) < 0 || rowOf(target) >= rowOf(file)),
      ),
    ).to.deep.equal([]);
  });

  it("of values form no circle", () => {
    for (const workspace of WORKSPACES)
      expect(circlesIn(importGraph(workspace, { withTypes: false }))).to.deep.equal([]);
  });

  it("of types form no circle in the container", () => {
    const circles = circlesIn(importGraph("flexible-core", { withTypes: true }));
    expect(circles.filter((circle) => circle.includes("/container/"))).to.deep.equal([]);
    // The builder and the app name each other's types, which shows that circles are found.
    expect(circles.join()).to.contain("app/builder.ts");
  });

  it("of tests reach the packages through their public entries", () => {
    const tests = [...PUBLIC_PACKAGES.map((name) => `${name}/test`), "test"];
    const reachingIn = tests
      .flatMap((folder) => filesIn(folder, ".ts"))
      .filter((file) =>
        ts
          .preProcessFile(read(file), true, true)
          .importedFiles.some(({ fileName }) => /^\.\.\/.*\b(dist|src)\//.test(fileName)),
      );
    expect(reachingIn).to.deep.equal([]);
  });

  it("of core name no module of Node.js", () => {
    expect(
      describeAll(importsOf("flexible-core").filter(({ target }) => isBuiltin(target))),
    ).to.deep.equal([]);
  });

  it("of flexible-decorators reach a source only from the /http entry", () => {
    const imports = importsOf("flexible-decorators").filter(
      ({ file }) => !/\/src\/http\b/.test(file),
    );
    expect(
      describeAll(imports.filter(({ target }) => /^flexible-http|\/src\/http\b/.test(target))),
    ).to.deep.equal([]);
  });

  for (const workspace of PUBLIC_PACKAGES) {
    it(`of ${workspace} reach only its own files, its dependencies and its siblings' public entries`, () => {
      const { dependencies, peerDependencies, imports = {} } = manifestOf(workspace);
      const declared = Object.keys({ ...dependencies, ...peerDependencies });

      const isAllowed = ({ target, isRelative }) => {
        if (isRelative) return target.startsWith(`${workspace}/`);
        if (isBuiltin(target) || target in imports) return true;
        const name = packageOf(target);
        if (!WORKSPACES.includes(name)) return declared.includes(name);
        const entry = `.${target.slice(name.length)}`;
        return (
          SIBLINGS[workspace].includes(name) &&
          name in peerDependencies &&
          entry in manifestOf(name).exports
        );
      };

      expect(describeAll(importsOf(workspace).filter((each) => !isAllowed(each)))).to.deep.equal(
        [],
      );
    });
  }
});

// Finds what a report in api/ has lost since a release. Text that is unchanged needs no proof. For
// each declaration that has changed, the compiler is asked whether the released use of it still holds.
const { join } = require("node:path");
const ts = require("typescript");
const { root } = require("./packages");

/** The declarations of a report by name, with its imports and the names that it exports. */
function parse(report) {
  const code = /^```ts\n([^]*)^```/m.exec(report)?.[1] ?? "";
  const { statements } = ts.createSourceFile("report.d.ts", code, ts.ScriptTarget.Latest, true);
  const [declarations, exported, imports] = [new Map(), new Set(), []];
  for (const statement of statements) {
    if (ts.isImportDeclaration(statement)) imports.push(statement);
    else if (ts.isExportDeclaration(statement)) {
      for (const { name } of statement.exportClause?.elements ?? []) exported.add(name.text);
    } else {
      const node = statement.declarationList?.declarations[0] ?? statement;
      declarations.set(node.name.text, [...(declarations.get(node.name.text) ?? []), node]);
      if (has(node, "Export")) exported.add(node.name.text);
    }
  }
  return { code, declarations, exported, imports };
}

const has = (node, flag) => (ts.getCombinedModifierFlags(node) & ts.ModifierFlags[flag]) !== 0;
const textOf = (node) => node.getText().replace(/^\s*\/\/.*\n/gm, "");
const listOf = (nodes = []) => nodes.map(textOf).join(", ");
const angled = (text) => (text ? `<${text}>` : "");
const keyOf = (member) =>
  `${has(member, "Static") ? "static " : ""}${member.name?.getText() ?? (ts.isConstructorDeclaration(member) ? "constructor" : "[]")}`;

/** A signature as a function type, whose parameters the compiler compares strictly. */
function functionType({ typeParameters, parameters, type }, result = type ? textOf(type) : "void") {
  return `(${angled(listOf(typeParameters))}(${listOf(parameters)}) => ${result})`;
}

/** Code that compiles only if `member` of a class or interface can still be used as it was. */
function memberProbe(owner, member) {
  const { text: name } = owner.name;
  const generics = angled(listOf(owner.typeParameters));
  const self = name + angled(owner.typeParameters?.map((each) => each.name.text).join());
  const inFunction = (body) => `(function ${generics}(now: ${self}) { ${body} });`;
  const inSubclass = (body) => `{ abstract class Sub${generics} extends ${self} { ${body} } }`;

  if (ts.isConstructorDeclaration(member)) {
    const args = `...args: Parameters<${functionType(member)}>`;
    if (has(member, "Protected") || has(owner, "Abstract"))
      return inSubclass(`constructor(${args}) { super(...args); }`);
    return inFunction(`const was: new (${listOf(member.parameters)}) => ${self} = ${name};`);
  }
  if (ts.isIndexSignatureDeclaration(member))
    return inFunction(`const was: { ${textOf(member)} } = now; now = was;`);

  const isMethod = ts.isMethodDeclaration(member) || ts.isMethodSignature(member);
  const declared = isMethod ? functionType(member) : textOf(member.type);
  const type = `(${declared.replace(/\bthis\b(?!:)/g, self)})${member.questionToken ? " | undefined" : ""}`;
  const key = ts.isComputedPropertyName(member.name)
    ? textOf(member.name.expression)
    : JSON.stringify(member.name.text);
  if (has(member, "Protected")) return inSubclass(`probe() { const was: ${type} = this[${key}]; }`);

  const read = `${has(member, "Static") ? name : "now"}[${key}]`;
  const reading = `const was: ${type} = ${read};`;
  if (ts.isClassDeclaration(owner)) return inFunction(reading);
  // Users write interfaces too. An optional property is an option, which may come to take more.
  const writing = `let slot = ${read}; slot = null! as ${type};`;
  return inFunction(member.questionToken && !isMethod ? writing : reading + writing);
}

/** What has to hold for one released declaration: `[place, code]`, or `[place]` for a sure break. */
function probesOf(was, candidates) {
  const { text: name } = was.name;
  if (candidates.some((now) => textOf(now) === textOf(was))) return [];
  if (ts.isFunctionDeclaration(was))
    return [[name, `{ const was: ${functionType(was)} = ${name}; }`]];
  if (ts.isVariableDeclaration(was))
    return [[name, `{ const was: ${textOf(was.type ?? was.initializer)} = ${name}; }`]];

  const generics = angled(listOf(was.typeParameters));
  const self = name + angled(was.typeParameters?.map((each) => each.name.text).join());
  const fits = (from, to) => [name, `(function ${generics}(it: ${from}): ${to} { return it; });`];
  const required = (node) => node.typeParameters?.filter((each) => !each.default).length ?? 0;
  const now = candidates.find((each) => each.kind === was.kind);
  if (!now || required(now) > required(was)) return [[name]];
  if (ts.isTypeAliasDeclaration(was)) return [fits(textOf(was.type), self)];

  const isAsBefore = (member) => now.members.some((each) => textOf(each) === textOf(member));
  const isNewDuty = (member) =>
    (ts.isInterfaceDeclaration(now) ? !member.questionToken : has(member, "Abstract")) &&
    !was.members.some((each) => keyOf(each) === keyOf(member) && !each.questionToken);
  const isHidden = (member) =>
    has(member, "Protected") &&
    was.members.some((each) => keyOf(each) === keyOf(member) && !has(each, "Protected"));
  const placeOf = (member) => `${name}.${keyOf(member)}`;
  return [
    ...(has(now, "Abstract") && !has(was, "Abstract") ? [[name]] : []),
    ...(was.heritageClauses ?? []).flatMap(({ types }) =>
      types.map((base) => fits(self, textOf(base))),
    ),
    ...now.members
      .filter((each) => isNewDuty(each) || isHidden(each))
      .map((each) => [placeOf(each)]),
    ...was.members
      .filter((member) => !isAsBefore(member))
      .map((member) => [placeOf(member), memberProbe(was, member)]),
  ];
}

/** The places of the probes that do not compile beside the declarations of `now`. */
function failing(probes, was, now) {
  const oldImports = was.imports.map(textOf).filter((line) => !now.code.includes(line));
  const declared = now.code.replace(/^(export )?(?=abstract|class|function|const)/gm, "$1declare ");
  let code = [...oldImports, declared].join("\n");
  const starts = probes.map(([, probe]) => (code += `\n${probe}`).length - probe.length);

  const file = join(root, "api", "probe.ts").replaceAll("\\", "/");
  const options = {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Node20,
    types: ["node"],
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => (path === file ? code : ts.sys.readFile(path));
  const program = ts.createProgram([file], options, host);
  return ts
    .getPreEmitDiagnostics(program, program.getSourceFile(file))
    .flatMap(({ start }) => probes[starts.findLastIndex((at) => at <= start)]?.[0] ?? []);
}

/** Each released declaration or member that is removed or narrowed in `current`, as a sentence. */
function breaksBetween(released, current) {
  const [was, now] = [parse(released), parse(current)];
  const removed = [...was.exported].filter((name) => !now.exported.has(name));
  const probes = [...was.declarations]
    .filter(([name]) => now.declarations.has(name) && !removed.includes(name))
    .flatMap(([name, nodes]) =>
      nodes.flatMap((node) => probesOf(node, now.declarations.get(name))),
    );
  const toCompile = probes.filter(([, probe]) => probe);
  const narrowed = new Set([
    ...probes.filter(([, probe]) => !probe).map(([place]) => place),
    ...(toCompile.length > 0 ? failing(toCompile, was, now) : []),
  ]);
  return [
    ...removed.map((name) => `${name} is removed`),
    ...[...narrowed].map((place) => `${place} is removed or narrowed`),
  ];
}

module.exports = { breaksBetween };

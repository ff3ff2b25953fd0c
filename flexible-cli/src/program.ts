import { Argument, Command, CommanderError, InvalidArgumentError } from "commander";
import {
  discard,
  list,
  replay,
  type DiscardOptions,
  type LetterOptions,
  type ReplayOptions,
} from "./commands/dead-letters";
import { generate, TEMPLATES, type Kind } from "./commands/generate";
import {
  check,
  explain,
  routes,
  type CheckOptions,
  type ExplainOptions,
  type ReportOptions,
} from "./commands/inspecting";
import { createProject } from "./commands/new";
import { queues } from "./commands/queues";
import { bindings, schema, unbind } from "./commands/sql";
import { EXIT, Failure, messageOf } from "./failure";
import { projectAt } from "./project";
import { Output } from "./terminal/output";

const EXIT_CODES = `
Exit codes:
  0  all is well
  1  the app has problems (with --strict, or warnings), or no route matches
  2  the command could not run`;

const EXPLAIN_EXAMPLES = `
Examples:
  flexible explain src/app.ts "GET /users/7?full=1"
  flexible explain src/app.ts "POST /hooks" -H "X-Event: push" -d '{"ref":"main"}'
  flexible explain src/app.ts event.json`;

const DEAD_LETTER_EXAMPLES = `
Examples:
  flexible dead-letters list src/app.ts billing --limit 10
  flexible dead-letters replay src/app.ts billing --match '{"error":{"code":"timeout"}}' --dry-run
  flexible dead-letters discard src/app.ts billing --match '{"name":"order.test"}'`;

const SQL_EXAMPLES = `
Examples:
  flexible sql schema src/app.ts > schema.sql
  flexible sql unbind src/app.ts billing 'order.*'`;

/** Runs the `flexible` command in this process, and resolves to its exit code. */
export async function runCli(args: readonly string[]): Promise<number> {
  const out = new Output(process.stdout);
  let exitCode: number = EXIT.ok;
  const program = commands(out, async (outcome) => void (exitCode = await outcome));
  try {
    await program.parseAsync(args, { from: "user" });
    return exitCode;
  } catch (error) {
    // Commander has printed its own message, or the help that was asked for.
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.failed;
    const failure =
      error instanceof Failure
        ? error
        : new Failure({ code: "internal", message: messageOf(error) });
    const { problem, detail } = failure;
    if (wantsJson(program)) out.json({ error: { ...problem, detail } });
    else {
      const errors = new Output(process.stderr);
      errors.problems([problem]);
      for (const line of detail?.split("\n") ?? []) errors.line("  ", ["dim", line]);
    }
    return failure.exitCode;
  }
}

function wantsJson(command: Command): boolean {
  return Boolean(command.opts().json) || command.commands.some(wantsJson);
}

function commands(
  out: Output,
  finish: (outcome: number | Promise<number>) => Promise<void>,
): Command {
  const program = new Command("flexible")
    .description("Inspect, check and extend a Flexible app.")
    .version(projectAt(__dirname)?.manifest.version ?? "unknown")
    .addHelpText("afterAll", EXIT_CODES)
    .configureOutput({
      outputError: (text) =>
        text
          .trimEnd()
          .split("\n")
          .forEach((line) => new Output(process.stderr).line(line)),
    })
    .exitOverride();

  const command = (name: string, description: string, parent = program): Command =>
    parent.command(name).description(description).option("--json", "print JSON");
  const inspecting = (name: string, description: string, parent = program): Command =>
    command(name, description, parent)
      .argument("<entry>", "a JavaScript or TypeScript file that exports apps without running them")
      .option("--app <name>", "look only at the app with this export name")
      .option(
        "--timeout <seconds>",
        "how long the entry may take to load",
        wholeNumber(1, 86_400),
        120,
      );

  inspecting("routes", "list each app's routes").action((entry: string, options: ReportOptions) =>
    finish(routes(entry, options, out)),
  );

  inspecting("check", "list the wiring and routing problems, and the warnings")
    .option("--strict", "fail on warnings too")
    .action((entry: string, options: CheckOptions) => finish(check(entry, options, out)));

  inspecting("explain", "show what matches an event, and why the nearest other routes do not")
    .argument("<event>", 'a request such as "GET /users/7", a JSON file, or - for standard input')
    .option(
      "-H, --header <header>",
      'a header of the request, as "name: value"',
      (header, all: string[] = []) => [...all, header],
    )
    .option("-d, --data <body>", "the body of the request: JSON, unless a header says otherwise")
    .option("--misses <count>", "how many of the nearest misses to show", wholeNumber(0, 1e9), 3)
    .addHelpText("after", EXPLAIN_EXAMPLES)
    .action((entry: string, event: string, options: ExplainOptions) =>
      finish(explain(entry, event, options, out)),
    );

  inspecting("queues", "count the messages in each queue").action(
    (entry: string, options: ReportOptions) => finish(queues(entry, options, out)),
  );

  const deadLetters = program
    .command("dead-letters")
    .description("list, replay or discard the dead letters of a queue")
    .addHelpText("after", DEAD_LETTER_EXAMPLES);
  const onLetters = (name: string, description: string): Command =>
    inspecting(name, description, deadLetters)
      .argument("<queue>", "the name that was given to withQueue")
      .option("--match <pattern>", "only the letters that this JSON pattern matches", onlyOnce)
      .option("--limit <count>", "only this many, the oldest first", wholeNumber(1, 1e9));

  onLetters("list", "show them, and leave them in place").action(
    (entry: string, queue: string, options: LetterOptions) =>
      finish(list(entry, queue, options, out)),
  );

  onLetters("replay", "send them back to their queue")
    .option("--dry-run", "show which listeners each would reach, and change nothing")
    .action((entry: string, queue: string, options: ReplayOptions) =>
      finish(replay(entry, queue, options, out)),
    );

  onLetters("discard", "delete them for good")
    .option("--yes", "do not ask first")
    .action((entry: string, queue: string, options: DiscardOptions) =>
      finish(discard(entry, queue, options, out)),
    );

  const sql = program
    .command("sql")
    .description("print the schema of an SQL source, or list and remove its bindings")
    .addHelpText("after", SQL_EXAMPLES);

  inspecting("schema", "print the SQL that creates the tables", sql).action(
    (entry: string, options: ReportOptions) => finish(schema(entry, options, out)),
  );

  inspecting("bindings", "list the stored bindings, and mark the stale ones", sql).action(
    (entry: string, options: ReportOptions) => finish(bindings(entry, options, out)),
  );

  inspecting("unbind", "remove a stored binding", sql)
    .argument("<queue>", "the name of the queue")
    .argument("<topic>", "the topic, exactly as sql bindings lists it")
    .action((entry: string, queue: string, topic: string, options: ReportOptions) =>
      finish(unbind(entry, { queue, topic }, options, out)),
    );

  command("new", "make a small project with a test")
    .argument("<folder>", "a new or empty folder")
    .action((folder: string, options: object) => finish(createProject(folder, options, out)));

  command("generate", "add a class, with a test beside it, under src/features")
    .alias("g")
    .addArgument(new Argument("<kind>", "what to make").choices(Object.keys(TEMPLATES)))
    .argument(
      "<name>",
      "such as orders or place-order; orders/refunds puts refunds in the feature orders",
    )
    .action((kind: Kind, name: string, options: object) =>
      finish(generate(kind, name, options, out)),
    );

  return program;
}

/** A second pattern would replace the first, and so select letters that the user has ruled out. */
function onlyOnce(text: string, earlier: string | undefined): string {
  if (earlier === undefined) return text;
  throw new InvalidArgumentError("Give it once, with all the fields in one pattern.");
}

function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

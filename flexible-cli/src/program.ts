import { Argument, Command, CommanderError, InvalidArgumentError } from "commander";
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
    const { problem, detail } =
      error instanceof Failure
        ? error
        : new Failure({ code: "internal", message: messageOf(error) });
    if (program.commands.some((command) => command.opts().json))
      out.json({ error: { ...problem, detail } });
    else {
      const errors = new Output(process.stderr);
      errors.problems([problem]);
      for (const line of detail?.split("\n") ?? []) errors.line("  ", ["dim", line]);
    }
    return EXIT.failed;
  }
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

  const command = (name: string, description: string): Command =>
    program.command(name).description(description).option("--json", "print JSON");
  const inspecting = (name: string, description: string): Command =>
    command(name, description)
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

function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

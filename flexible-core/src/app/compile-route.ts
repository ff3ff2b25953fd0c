import { isClass } from "../checks/values";
import type { Middleware, PipelineDefinition } from "../contracts";
import type { Route } from "../dispatch/route";
import { ConfigurationError, preview } from "../errors";
import { accessLog } from "../middleware/access-log";
import { cancellation } from "../middleware/cancellation";
import { concurrencyLimit } from "../middleware/concurrency-limit";
import { rateLimit } from "../middleware/rate-limit";
import { timeout } from "../middleware/timeout";
import { tracing } from "../middleware/tracing";
import { validate } from "../middleware/validate";
import { choicesOf, describePattern, patternOf } from "../routing";
import type { ProblemList } from "./problem-list";

const GIVE_STEPS = "Give one or more functions of (context, next).";

/**
 * Functions that make a step. Passed without being called, some compile, and would answer each
 * event in place of its handler.
 */
const FACTORIES = {
  accessLog,
  cancellation,
  concurrencyLimit,
  rateLimit,
  timeout,
  tracing,
  validate,
};

/** @param place - What to call a route that has neither a name nor a readable pattern. */
export function compileRoute(
  definition: PipelineDefinition,
  place: string,
  appSteps: readonly Middleware[],
  problems: ProblemList,
): Route | undefined {
  const { filterStack, middlewareStack: ownSteps, priority = 0, meta = {} } = definition;
  const choices = problems.attempt(() => choicesOf(filterStack), definition.name ?? place);
  const pattern = choices && patternOf(choices);
  const name = definition.name ?? (pattern ? describePattern(pattern) : place);
  const isSound = problems.attempt(() => checkSteps(ownSteps) && checkPriority(priority), name);
  if (!choices || !pattern || !isSound) return undefined;

  const inputs = [...(definition.inputs ?? []), ...ownSteps.flatMap((step) => step.inputs ?? [])];
  return {
    name,
    infos: choices.map(({ pattern }) =>
      Object.defineProperty({ name, meta, pattern }, "pattern", { enumerable: false }),
    ),
    description: { name, pattern, meta, ...(inputs.length > 0 && { inputs }) },
    choices,
    priority,
    dependencies: definition.dependencies ?? [],
    ownSteps,
    steps: [...appSteps, ...ownSteps],
  };
}

export function checkSteps(steps: readonly unknown[]): true {
  if (!Array.isArray(steps) || steps.length === 0) throw invalid("It has no handler.", GIVE_STEPS);
  for (const [index, step] of steps.entries()) checkStep(step, `Step ${index + 1}`);
  return true;
}

function checkStep(step: unknown, place: string): void {
  if (typeof step !== "function" || isClass(step)) {
    const hint = typeof step === "string" ? ' For one path, call useFor(AtPath("/…"), step).' : "";
    throw invalid(`${place} is ${preview(step)}.`, GIVE_STEPS + hint);
  }
  const factory = Object.entries(FACTORIES).find(([, each]) => each === step)?.[0];
  if (factory) {
    throw invalid(`${place} is ${factory}, which makes a step.`, `Call it: ${factory}(…).`);
  }
  if (step.length > 2) {
    throw invalid(
      `${place} takes ${step.length} parameters.`,
      `${GIVE_STEPS} Express middleware does not run here.`,
    );
  }
}

function checkPriority(priority: number): true {
  if (Number.isFinite(priority)) return true;
  throw invalid(`Its priority is ${preview(priority)}.`, "Give a finite number.");
}

function invalid(message: string, remedy: string): ConfigurationError {
  return new ConfigurationError({ code: "invalid_route", message, remedy });
}

import type { Cron } from "croner";
import { ConfigurationError, preview, toError } from "flexible-core";
import { badOption, checkKeys } from "flexible-core/source";
import { loadLibrary } from "./databases/database";
import { digest } from "./tables";

export interface ScheduleOptions {
  /** An IANA name, such as `"Europe/Berlin"`. The default is `"UTC"`, on every machine. */
  readonly timeZone?: string;
  /** The data of each message. */
  readonly data?: unknown;
}

const HOUR = 60 * 60 * 1000;

/** When a scheduled message is due. Times are epoch milliseconds. */
export class Schedule {
  /** The same on every instance. */
  readonly id: Buffer;
  readonly data: unknown;
  private readonly cron: Cron;

  constructor(
    readonly name: string,
    pattern: string,
    options: ScheduleOptions = {},
  ) {
    checkKeys("withSchedule", options, ["timeZone", "data"]);
    const { timeZone = "UTC", data } = options;
    const remedy = 'Give five fields, or six with seconds first: "0 3 * * *" is each day at 03:00.';
    // The library would take a text with a colon for one date.
    if (typeof pattern !== "string" || pattern.includes(":")) {
      throw badOption("withSchedule", pattern, remedy);
    }
    checkTimeZone(timeZone);
    try {
      const library = loadLibrary<typeof import("croner")>("croner");
      this.cron = new library.Cron(pattern, { timezone: timeZone });
      if (!this.cron.nextRun()) throw new Error("It has no tick in the future.");
    } catch (cause) {
      const message = `The schedule ${preview(name)} at ${preview(pattern)} cannot be used: ${toError(cause).message}`;
      throw new ConfigurationError({ code: "invalid_option", message, remedy }, { cause });
    }
    this.id = digest(name, pattern, timeZone);
    this.data = data;
  }

  /** The first tick after `time`, or `Infinity`. */
  next(time: number): number {
    // From within an hour that the clocks repeat, the library can answer with a time in the past.
    for (let from = time; from <= time + 2 * HOUR; from += 60_000) {
      const tick = this.cron.nextRun(new Date(from))?.getTime() ?? Infinity;
      if (tick > time) return tick;
    }
    return Infinity;
  }

  /** The latest tick after `last` and not after `now`. It does not walk through all that were missed. */
  latest(last: number, now: number): number | undefined {
    let tick = this.next(last);
    if (tick > now) return undefined;
    // No tick lies after `high` and up to `now`.
    for (let high = now; this.next(tick) <= now;) {
      const middle = Math.floor((tick + high) / 2);
      const later = this.next(middle);
      if (later <= now) tick = later;
      else if (middle === tick) break;
      else high = middle;
    }
    return tick;
  }
}

function checkTimeZone(timeZone: string): void {
  try {
    new Intl.DateTimeFormat("en", { timeZone }).format();
  } catch {
    throw badOption("The timeZone of a schedule", timeZone, 'Give a name such as "Europe/Berlin".');
  }
}

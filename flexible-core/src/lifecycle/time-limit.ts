import type { Waits } from "../container/waits";
import type { FlexibleLogger } from "../contracts";
import { toError, UnavailableError } from "../errors";
import { settlesWithin } from "../waiting/settles-within";
import { GRACE_MS } from "./shutdown";

const SHORTEST_GRACE_MS = 50;

/** Names a disposer or a logger that holds up a stop, and can go on without it. */
export class TimeLimit {
  private readonly deadline: number;
  /** What a step gets even after the deadline. It halves with each step that hangs. */
  private grace = GRACE_MS;

  constructor(
    timeout: number,
    private readonly whenLate: "warn" | "abandon",
    private readonly logger: () => FlexibleLogger,
  ) {
    this.deadline = Date.now() + timeout;
  }

  /** Limits each of the waits. Returns the function that ends this. */
  applyTo(waits: Waits): () => void {
    return waits.watch(({ what, work, outcome, giveUp }) => {
      void settlesWithin(outcome, this.timeLeft).then((isInTime) => {
        if (isInTime) return;
        if (this.whenLate === "warn") this.warn(what);
        else giveUp(this.abandon(work, what));
      });
    });
  }

  /** Settles as `work` does, or rejects if it is abandoned. */
  async wait(work: Promise<unknown>, what: string): Promise<void> {
    if (!(await settlesWithin(work, this.timeLeft))) {
      if (this.whenLate === "abandon") throw this.abandon(work, what);
      this.warn(what);
    }
    await work;
  }

  private get timeLeft(): number {
    return Math.max(this.deadline - Date.now(), this.grace);
  }

  private warn(what: string): void {
    this.logger().warn(`${what} has not finished, and the stop is still waiting for it`, {
      remedy: "To limit the wait, give stop a timeout.",
    });
  }

  private abandon(work: PromiseLike<unknown>, what: string): Error {
    this.grace = Math.max(this.grace / 2, SHORTEST_GRACE_MS);
    const logger = this.logger();
    const message = `${what} did not finish in time`;
    const remedy = "Make it settle, or give stop a longer timeout.";
    logger.error(`${message}, so the stop goes on without it`, { remedy });
    work.then(undefined, (thrown: unknown) =>
      logger.error(`${what} failed after the stop had gone on`, { error: toError(thrown) }),
    );
    return new UnavailableError(`${message}. ${remedy}`);
  }
}

import type { FlexibleLogger } from "../contracts";
import { CancelledError, toError } from "../errors";
import { pause } from "../waiting/pause";
import type { DriverLink } from "./driver";

const FIRST_PAUSE = 50;
const LONGEST_PAUSE = 4000;

export interface LinkUser {
  /** Connects or subscribes. */
  open(link: DriverLink): Promise<void>;
  lost(refusal: Error | undefined): void;
}

interface Opened {
  /** Resolves to the reason when the link has ended. */
  readonly ended: Promise<string>;
}

/** Keeps one link to a broker open, for as long as that takes. */
export class KeptLink {
  /** Why there is no link, while there is none. */
  outage: string | undefined = undefined;
  private current: DriverLink | undefined = undefined;
  private readonly retired = new AbortController();

  /** @param subject - What the link is for, as the start of a line in the log. */
  constructor(
    private readonly subject: string,
    private readonly user: LinkUser,
    private readonly logger: FlexibleLogger,
  ) {}

  /** Tries once. If that succeeds, the link is opened again whenever it is lost. */
  async start(): Promise<void> {
    void this.keep(await this.open());
  }

  /** The link stays as it is, but is not opened again. */
  retire(): void {
    this.retired.abort();
  }

  end(): void {
    this.retire();
    this.current?.lost("the source has stopped");
  }

  private async open(): Promise<Opened> {
    this.retired.signal.throwIfAborted();
    const life = new AbortController();
    let tell: (reason: string) => void;
    const ended = new Promise<string>((resolve) => (tell = resolve));
    const link: DriverLink = (this.current = {
      signal: life.signal,
      lost: (reason, refusal) => {
        if (life.signal.aborted) return;
        life.abort(new CancelledError(`${this.subject} has ended: ${reason}`));
        this.user.lost(refusal);
        tell(reason);
      },
    });
    try {
      await this.user.open(link);
    } catch (error) {
      link.lost(toError(error).message);
      throw error;
    }
    return { ended };
  }

  private async keep({ ended }: Opened): Promise<void> {
    const { subject, logger } = this;
    for (;;) {
      this.outage = await ended;
      if (this.retired.signal.aborted) return;
      logger.warn(`${subject} is interrupted`, { reason: this.outage });
      const opened = await this.openAgain();
      if (!opened) return;
      ({ ended } = opened);
      this.outage = undefined;
      logger.info(`${subject} has resumed`);
    }
  }

  /** Tries until it succeeds or is retired. Logs each new reason for failing. */
  private async openAgain(): Promise<Opened | undefined> {
    const { signal } = this.retired;
    let logged: string | undefined;
    for (let wait = FIRST_PAUSE; ; wait = Math.min(wait * 2, LONGEST_PAUSE)) {
      try {
        // The jitter keeps a fleet from returning all at once.
        await pause(wait * (0.5 + Math.random() / 2), signal);
        const opened = await this.open();
        return signal.aborted ? undefined : opened;
      } catch (error) {
        if (signal.aborted) return undefined;
        const reason = toError(error).message;
        if (reason !== logged) this.logger.warn(`${this.subject} cannot resume yet`, { reason });
        this.outage = logged = reason;
      }
    }
  }
}

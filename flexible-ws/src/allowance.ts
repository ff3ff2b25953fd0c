const SECOND = 1000;

/** A number of uses for each second. The clock is read only when they have run out. */
export class Allowance {
  private left = 0;
  private renewal = -Infinity;

  constructor(private readonly perSecond: number) {}

  /** Takes one and returns 0, or returns the milliseconds until there is one to take. */
  take(): number {
    if (this.left === 0) {
      const now = performance.now();
      if (now < this.renewal) return Math.ceil(this.renewal - now);
      this.renewal = now + SECOND;
      this.left = this.perSecond;
    }
    this.left--;
    return 0;
  }
}

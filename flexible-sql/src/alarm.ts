/** A sleep that a ring ends, also one that came since the last `reset`. For one sleeper. */
export class Alarm {
  private hasRung = false;
  private wake: (() => void) | undefined = undefined;

  ring(): void {
    this.hasRung = true;
    this.wake?.();
  }

  reset(): void {
    this.hasRung = false;
  }

  async wait(ms: number): Promise<void> {
    if (this.hasRung) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.wake = resolve), ms)));
    clearTimeout(timer);
    this.wake = undefined;
  }
}

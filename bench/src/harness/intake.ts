/** Takes messages up to a quota, and keeps the rest waiting, so that a consumer rests between rounds. */
export class Intake<Message = unknown> {
  latest: Message | undefined;
  private left = 0;
  private onDone = (): void => {};
  private readonly waiting: (() => void)[] = [];

  async take(message: Message): Promise<void> {
    while (this.left === 0) await new Promise<void>((resolve) => this.waiting.push(resolve));
    this.latest = message;
    if (--this.left === 0) this.onDone();
  }

  /** Resolves when so many more have been taken. */
  admit(quota: number): Promise<number> {
    this.left = quota;
    for (const resume of this.waiting.splice(0)) resume();
    return new Promise((resolve) => (this.onDone = () => resolve(quota)));
  }
}

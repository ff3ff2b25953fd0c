/** The callback for an outcome that needs no action. */
export function ignore(): void {}

const EXAMPLES = 3;

/** Collects violations of the service's guarantees, by kind. */
export class Violations {
  readonly #details = new Map<string, string[]>();

  /** Whether none has been recorded. */
  get isEmpty(): boolean {
    return this.#details.size === 0;
  }

  /** Records one violation. */
  add(kind: string, detail: string): void {
    const details = this.#details.get(kind) ?? [];
    this.#details.set(kind, details);
    details.push(detail);
  }

  /** Returns lines to print: the count of each kind, and its first few examples. */
  summary(): string[] {
    return [...this.#details].flatMap(([kind, details]) => [
      `${kind}: ${details.length}`,
      ...details.slice(0, EXAMPLES).map((detail) => `  ${detail}`),
    ]);
  }
}

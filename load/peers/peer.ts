export interface Input {
  n: number;
}

/** What load/support/bare-route.ts puts behind its route. Each peer's module exports `start(url)`, which gives one. */
export interface Peer {
  /** Resolves with the job's id once it is stored, or with `waits` once it has ended. */
  submit(type: string, input: Input, waits: boolean): Promise<string>;
  /** How many jobs are stored as finished. */
  finished(): number;
}

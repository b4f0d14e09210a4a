export interface Input {
  n: number;
  text?: string;
}

/** Another job system, behind load/support/bare-route.ts. Its module exports `start(url)`, which returns one. */
export interface Peer {
  /** Resolves with the job's id once it is stored, or with `waits` once it has ended. */
  submit(type: string, input: Input, waits: boolean, idempotencyKey?: string): Promise<string>;
  /** How many jobs are stored as finished. */
  finished(): number;
}

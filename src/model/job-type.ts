export interface Rate {
  limit: number;
  perMs: number;
}

/** A type's limits. With several versions loaded, the highest one's hold for all. */
export interface TypeLimits {
  concurrency?: number;
  concurrencyPerKey?: number;
  rateLimit?: Rate;
  rateLimitPerKey?: Rate;
}

/** All that the engine knows of a job type. */
export interface TypeRules extends TypeLimits {
  name: string;
  /** In ascending order. */
  versions: number[];
}

/** A job type in force, as the engine publishes it to the other threads. */
export interface TypeStatus extends TypeRules {
  paused: boolean;
  /** The limits that are holding its queued jobs back right now. */
  reached: ("concurrency" | "rateLimit")[];
}

// Measures two sides in alternating rounds, so that a slow period of the machine affects both.

/** Does some work once, and returns one figure. */
export type Measurement = () => Promise<number>;

export interface Schedule {
  rounds: number;
  /** Whether to run one more round first, and discard its figures. */
  warmUp?: boolean;
  /** Whether `theirs` goes first in the round with this index. By default `ours` always does. */
  theirsFirst?: (round: number) => boolean;
}

/** The figures of each round, in order. A ratio is ours divided by theirs in the same round. */
export type Rounds = Record<"ours" | "theirs" | "ratios", number[]>;

/** Runs each side once in each round. */
export async function alternate(ours: Measurement, theirs: Measurement, schedule: Schedule): Promise<Rounds> {
  if (schedule.warmUp) {
    await ours();
    await theirs();
  }
  const result: Rounds = { ours: [], theirs: [], ratios: [] };
  for (let round = 0; round < schedule.rounds; round++) {
    const early = schedule.theirsFirst?.(round) ? await theirs() : undefined;
    const ourFigure = await ours();
    const theirFigure = early ?? (await theirs());
    result.ours.push(ourFigure);
    result.theirs.push(theirFigure);
    result.ratios.push(ourFigure / theirFigure);
  }
  return result;
}

// Compares two servers, each of which is started for its row alone.
import { type Comparison, compare } from "../harness/comparison.js";
import type { Rounds } from "../harness/rounds.js";
import type { Side } from "./comparisons.js";

/** Starts both servers, compares them and stops them. */
export async function compareSides(
  { ours, theirs, ...comparison }: Comparison<Side>,
  rounds: number,
): Promise<Rounds> {
  const [ourServer, theirServer] = [await ours.start(), await theirs.start()];
  const sides = { ours: () => ours.measure(ourServer), theirs: () => theirs.measure(theirServer) };
  const result = await compare({ ...comparison, ...sides }, rounds);
  await Promise.all([ourServer.stop(), theirServer.stop()]);
  return result;
}

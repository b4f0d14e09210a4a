// A short run of the simulation. `npm run simulate` is the long one.
import { afterEach, expect, it, vi } from "vitest";
import { LocalChannel } from "#src/testing/local-channel.js";
import { simulate } from "../../dist/load/simulation/simulate.js";
import { describeHistory } from "../../dist/load/simulation/transcript.js";

afterEach(() => vi.restoreAllMocks());

it("the promises hold for the first seeds, in which every fault strikes", async () => {
  const struck = new Set();
  for (let seed = 1; seed <= 25; seed++) {
    const { violations, history } = await simulate(seed);
    expect(violations, `npm run simulate -- --seed ${seed} --seeds 1 --trace`).toEqual([]);
    for (const fault of history.struck.keys()) struck.add(fault);
  }
  expect([...struck]).toEqual(
    expect.arrayContaining([
      ...["pause", "cancel", "retry", "signal", "eviction", "crash", "deploy"],
      ...["clock back", "clock forward", "commit fails before", "commit fails after", "outage"],
      ...["worker dies", "worker freezes", "stale result", "limited call"],
    ]),
  );
});

it("a seed repeats its run, and another seed does not", async () => {
  const historyOf = async (seed) => describeHistory((await simulate(seed)).history);
  const [first, other] = [await historyOf(2), await historyOf(3)];
  expect([await historyOf(2), await historyOf(3)]).toEqual([first, other]);
  expect(other).not.toEqual(first);
});

it("it notices a runner that is loaded without its journal", async () => {
  const { send } = LocalChannel.prototype;
  vi.spyOn(LocalChannel.prototype, "send").mockImplementation(function (message) {
    const isResumed = message.kind === "load" && message.journal?.includes('"kind":"task"');
    send.call(this, isResumed ? { ...message, journal: undefined } : message);
  });
  const found = [];
  for (let seed = 1; seed <= 25 && !found.join().includes("storedStepsNeverRerun"); seed++)
    found.push(...(await simulate(seed)).violations);
  expect(found.join("\n")).toContain("storedStepsNeverRerun");
});

import { EventEmitter } from "node:events";
import { setImmediate as tick } from "node:timers/promises";
import { afterEach, expect, test, vi } from "vitest";
import { Polls } from "#src/server/workers/polls.js";
import { WorkerRegistry } from "#src/server/workers/registry.js";

afterEach(() => vi.useRealTimers());

function setUp() {
  const claims = [];
  const givenBack = [];
  const polls = new Polls({
    claim: ({ takers }) => new Promise((resolve, reject) => claims.push({ takers, resolve, reject })),
    giveBack: ({ id }) => givenBack.push(id),
  });
  const open = (worker, waitMs = 60_000) => {
    const response = new EventEmitter();
    return { response, ...polls.open({ queue: "q", worker, count: 1, waitMs }, response) };
  };
  /** Answers the claim in flight, and gives its takers' names. */
  const answer = async (...ids) => {
    expect(claims).toHaveLength(1);
    const { takers, resolve } = claims.pop();
    resolve(takers.map((_, index) => (ids[index] ? [{ id: ids[index] }] : [])));
    await tick();
    return takers.map(({ worker }) => worker);
  };
  return { polls, claims, givenBack, open, answer };
}

test("polls share one claim at a time, and news during it brings another", async () => {
  const { polls, claims, open, answer } = setUp();
  const [a, b] = [open("a"), open("b")];
  expect(await answer()).toEqual(["a"]);
  polls.wake("q");
  expect(await answer()).toEqual(["a", "b"]);
  expect(await answer("t")).toEqual(["a", "b"]);
  expect(await answer()).toEqual(["b"]);
  expect([claims, await a.tasks]).toEqual([[], [{ id: "t" }]]);
  polls.close();
  expect([await b.tasks, [...polls.polling()]]).toEqual([[], []]);
});

test("a poll that does not wait still gets a claim that began after it came", async () => {
  const { open, answer } = setUp();
  const [a, b] = [open("a", 0), open("b", 0)];
  await answer();
  await answer("t");
  expect([await a.tasks, await b.tasks]).toEqual([[], [{ id: "t" }]]);
});

test("a task goes back if its client leaves before the whole response is sent", async () => {
  const { givenBack, open, answer } = setUp();
  open("left during the claim").response.emit("close");
  await answer("first");
  const cut = open("left during the response");
  await answer("second");
  cut.response.emit("close");
  const whole = open("stayed");
  await answer("third");
  for (const event of ["finish", "close"]) whole.response.emit(event);
  expect(givenBack).toEqual(["first", "second"]);
});

test("a poll whose client has left is claimed for no more", async () => {
  const { polls, claims, open, answer } = setUp();
  const { response } = open("a");
  await answer();
  response.emit("close");
  polls.wake("q");
  expect(claims).toEqual([]);
});

test("a claim that is refused fails its polls", async () => {
  const { claims, open } = setUp();
  const { tasks } = open("a");
  claims.pop().reject(new Error("No store."));
  await expect(tasks).rejects.toThrow("No store.");
});

test("a silent worker lapses unless it is in a poll, and a failed publication is repeated", async () => {
  vi.useFakeTimers();
  const polling = [{ queue: "idle", worker: null }];
  const publish = vi.fn().mockRejectedValueOnce(new Error("No store."));
  const registry = new WorkerRegistry({ publish, polling: () => polling });
  for (const each of [...polling, { queue: "gone", worker: "w" }]) registry.note(each);
  await vi.advanceTimersByTimeAsync(1000);
  expect(publish).toHaveBeenLastCalledWith({ idle: [""], gone: ["w"] });
  await vi.advanceTimersByTimeAsync(40_000);
  expect(["idle", "gone", "toString"].filter(registry.isPolled)).toEqual(["idle"]);
  polling.pop();
  await vi.advanceTimersByTimeAsync(40_000);
  expect([publish.mock.calls.slice(2), vi.getTimerCount()]).toEqual([[[{ idle: [""] }], [{}]], 0]);
});

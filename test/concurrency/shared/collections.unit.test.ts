import fc from "fast-check";
import { AsyncLockFreeDictionary, AsyncLockFreeList, ManualTimer } from "stepwell/concurrency";
import { describe, expect, it } from "vitest";
import { expectCollected, failure } from "../support/expectations.js";
import { inThread, startThread } from "../support/threads.js";

describe("AsyncLockFreeDictionary", () => {
  it("is a Map that lags by one tick", () => {
    const key = fc.constantFrom("a", "__proto__", "1", 1, true, null);
    const action = fc.tuple(fc.constantFrom("set", "set", "set", "delete", "clear", "tick"), key, fc.nat());
    const property = fc.property(fc.array(action, { size: "medium" }), (actions) => {
      const timer = new ManualTimer();
      const dictionary = new AsyncLockFreeDictionary({ timer, bytes: 65_536 });
      const written = new Map();
      let visible = new Map();
      for (const [name, key, value] of actions) {
        if (name === "tick") {
          timer.tick();
          visible = new Map(written);
        } else for (const map of [dictionary, written]) map[name](key, value);
        const view = (map) => [
          [...map],
          [...map.keys()],
          [...map.values()],
          map.size,
          map.has(key),
          map.get(key),
        ];
        expect(view(dictionary)).toEqual(view(visible));
      }
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it("keeps a loop on the snapshot that it began with", async () => {
    const dictionary = new AsyncLockFreeDictionary();
    await dictionary.set("a", 1).set("b", 2).flush();
    const seen = [];
    dictionary.forEach((value, key) => {
      seen.push([key, value, dictionary.delete("b")]);
      void dictionary.flush();
    });
    expect(seen).toEqual([
      ["a", 1, true],
      ["b", 2, false],
    ]);
  });

  it("parses a snapshot once, and lets no reader change it", async () => {
    const dictionary = new AsyncLockFreeDictionary();
    await dictionary.set("a", { deep: [] }).flush();
    const first = dictionary.get("a");
    await dictionary.flush();
    expect(dictionary.get("a")).toBe(first);
    expect(() => first.deep.push(1)).toThrow(TypeError);
  });

  it("refuses a bad key, value or handle", () => {
    const dictionary = new AsyncLockFreeDictionary();
    expect(() => dictionary.set({}, 1)).toThrow(failure("invalid_argument", /^A key/));
    expect(() => dictionary.set("a", undefined)).toThrow(failure("not_json"));
    expect(() => AsyncLockFreeList.from(dictionary.handle)).toThrow(failure("wrong_handle"));
    expect(() => AsyncLockFreeDictionary.from(new AsyncLockFreeList().handle)).toThrow(
      failure("wrong_handle"),
    );
  });

  it("refuses the write that would outgrow it, and still takes replacements and removals", async () => {
    const dictionary = new AsyncLockFreeDictionary({ bytes: 100 });
    dictionary.set("a", "x".repeat(80));
    expect(() => dictionary.set("b", "x".repeat(20))).toThrow(failure("too_large"));
    await dictionary.set("a", "y".repeat(80)).flush();
    expect([...dictionary]).toEqual([["a", "y".repeat(80)]]);
    dictionary.delete("a");
    await dictionary.set("b", "x".repeat(20)).flush();
    expect([...dictionary.keys()]).toEqual(["b"]);
  });
});

describe("AsyncLockFreeList", () => {
  it.each([
    [["add", "d"], "abcd"],
    [["insert", 1, "x"], "axbc"],
    [["insert", 9, "x"], "abcx"],
    [["set", -1, "x"], "abx"],
    [["set", 3, "x"], "abc"],
    [["remove", "b"], "ac"],
    [["remove", "z"], "abc"],
    [["removeAt", 0], "bc"],
    [["removeAt", -4], "abc"],
    [["clear"], ""],
  ])("applies %j to abc", async ([name, ...operands], expected) => {
    const list = new AsyncLockFreeList();
    for (const item of "abc") list.add(item);
    list[name](...operands);
    expect(list.length).toBe(0);
    await list.flush();
    expect([...list].join("")).toBe(expected);
  });

  it("finds items by value", async () => {
    const list = new AsyncLockFreeList();
    for (const item of [null, { a: 1, b: 2 }]) list.add(item);
    await list.flush();
    expect([list.indexOf({ b: 2, a: 1 }), list.indexOf(0), list.at(0), list.at(2)]).toEqual([
      1,
      -1,
      null,
      undefined,
    ]);
    expect(() => list.removeAt(0.5)).toThrow(failure("invalid_argument"));
  });

  it("applies writes early when their queue is full", async () => {
    const list = new AsyncLockFreeList({ bytes: 1024, timer: new ManualTimer() });
    for (let item = 0; item < 200; item++) list.add(item);
    await list.flush();
    expect([...list]).toEqual([...Array(200).keys()]);
  });

  it("shows a write by itself, even if its writer ended at once", async () => {
    const list = new AsyncLockFreeList();
    startThread(({ AsyncLockFreeList }, handle) => {
      AsyncLockFreeList.from(handle).add("last words");
      process.exit();
    }, list.handle);
    await expect.poll(() => [...list]).toEqual(["last words"]);
  });

  it("keeps each thread's writes in order, and flushes while its creator does nothing", async () => {
    const list = new AsyncLockFreeList({ timer: new ManualTimer() });
    const write = async ({ AsyncLockFreeList }, { handle, writer }) => {
      const list = AsyncLockFreeList.from(handle);
      for (let index = 0; index < 500; index++) {
        list.add([writer, index]);
        if (index % 10 === 9) await list.flush();
      }
    };
    await Promise.all([0, 1, 2].map((writer) => inThread(write, { handle: list.handle, writer })));
    for (const writer of [0, 1, 2]) {
      expect([...list].filter(([who]) => who === writer).map(([, index]) => index)).toEqual([
        ...Array(500).keys(),
      ]);
    }
  });

  it("applies its last writes on dispose, then refuses every use", async () => {
    const timer = new ManualTimer();
    const list = new AsyncLockFreeList({ timer });
    const other = AsyncLockFreeList.from(list.handle);
    list.add(1);
    list.dispose();
    list.dispose();
    expect([[...other], timer.running]).toEqual([[1], false]);
    expect(() => list.length).toThrow(failure("disposed", /AsyncLockFreeList/));
    expect(() => list.add(2)).toThrow(failure("disposed"));
    await expect(list.flush()).rejects.toEqual(failure("disposed"));
  });

  it("leaves running a timer that it did not start", () => {
    const timer = new ManualTimer(5);
    timer.start();
    new AsyncLockFreeList({ timer }).dispose();
    expect([timer.running, timer.listenerCount("elapsed")]).toEqual([true, 0]);
  });

  it("lets go of its memory once disposed", async () => {
    const use = () => {
      const list = new AsyncLockFreeList();
      list.dispose();
      return new WeakRef(list.handle.writes);
    };
    await expectCollected(use());
  });
});

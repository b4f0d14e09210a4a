import { LockFreeItem, LockFreeQueue } from "stepwell/concurrency";
import { describe, expect, it } from "vitest";
import { failure } from "../support/expectations.js";

describe("LockFreeItem", () => {
  it("is the same item through its handle", () => {
    const item = new LockFreeItem(null);
    const other = LockFreeItem.from(structuredClone(item.handle));
    expect(other.data).toBeNull();
    item.data = { step: 1 };
    expect(other.data).toEqual({ step: 1 });
  });

  it("parses a value once, and lets no reader change it", () => {
    const item = new LockFreeItem({ list: [1] });
    expect(item.data).toBe(item.data);
    expect(() => item.data.list.push(2)).toThrow(TypeError);
  });

  it("swaps only from an equal value, in any order of keys", () => {
    const item = new LockFreeItem({ a: 1, b: 2 });
    expect(item.compareAndSwap({ a: 1 }, "no")).toBe(false);
    expect(item.compareAndSwap({ b: 2, a: 1 }, "yes")).toBe(true);
    expect(item.data).toBe("yes");
  });

  it("keeps its value when a write is refused", () => {
    const item = new LockFreeItem("kept", { bytes: 10 });
    expect(() => Object.assign(item, { data: "x".repeat(9) })).toThrow(failure("too_large", /11 bytes/));
    expect(() => Object.assign(item, { data: undefined })).toThrow(failure("not_json"));
    expect(item.data).toBe("kept");
  });

  it("reuses its memory for ever", () => {
    const item = new LockFreeItem("", { bytes: 1000 });
    for (let length = 0; length <= 998; length++) item.data = "x".repeat(length);
    expect(item.data).toHaveLength(998);
  });

  it("refuses a handle of the wrong kind", () => {
    expect(() => LockFreeItem.from(new LockFreeQueue().handle)).toThrow(failure("wrong_handle"));
  });
});

describe("an item that is given no value", () => {
  it("is empty in every thread until one of them fills it", () => {
    const item = new LockFreeItem();
    const other = LockFreeItem.from(item.handle);
    expect([item.data, other.data, item.compareAndSwap(null, 1)]).toEqual([undefined, undefined, false]);
    expect([other.compareAndSwap(undefined, 2), item.compareAndSwap(undefined, 3)]).toEqual([true, false]);
    expect(item.data).toBe(2);
  });
});

import { describe, expect, it } from "vitest";
import { BlockPool } from "#src/concurrency/memory/block-pool.js";
import { blockOf, relink, tagOf } from "#src/concurrency/memory/tagged.js";
import { TextQueue } from "#src/concurrency/memory/text-queue.js";

describe("shared memory", () => {
  it("is written only as far as it is needed at one time", () => {
    const buffer = TextQueue.allocate(2 ** 22);
    const queue = new TextQueue(buffer);
    for (let round = 0; round < 20_000; round++) {
      queue.enqueue("x".repeat(round % 1000));
      queue.dequeue();
    }
    const pages = Array.from(
      { length: buffer.byteLength >> 12 },
      (_, page) => new Int32Array(buffer, page << 12, 1024),
    );
    expect(pages.filter((page) => page.some((word) => word !== 0)).length).toBeLessThanOrEqual(3);
  });

  it("keeps a queue's order and count when its tags wrap", () => {
    for (const start of [2 ** 31 - 3, 2 ** 32 - 3]) {
      const buffer = TextQueue.allocate(1024);
      const { links } = new BlockPool(buffer);
      for (const headOrTail of [8, 16]) links[headOrTail] = relink(links[headOrTail], 1, start);
      const queue = new TextQueue(buffer);
      for (const text of "abcdef") queue.enqueue(text);
      const { position, texts } = queue.peekAll();
      expect([queue.count, texts.join("")]).toEqual([6, "abcdef"]);
      expect(Array.from("abcdef", () => queue.dequeue((position + 5) | 0)).join("")).toBe("abcde");
      expect([tagOf(links[8]), blockOf(links[8])]).toEqual([(start + 5) | 0, 6]);
    }
  });
});

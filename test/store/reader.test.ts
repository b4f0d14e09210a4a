import { describe, expect, it } from "vitest";
import { newJobId } from "#src/model/job-id.js";
import { READ_LENGTH } from "#src/store/store.js";
import { emptyStore, idsOf, row } from "./support.js";

describe("a store's reader", () => {
  it("lists jobs newest first, by every combination of filters, a page at a time", async () => {
    const { write, reader } = await emptyStore();
    const parent = newJobId();
    const jobs = Array.from({ length: 64 }, (_, bits) =>
      row({
        state: bits & 1 ? "failed" : "queued",
        type: bits & 2 ? "u" : "t",
        key: bits & 4 ? "k" : null,
        options: bits & 8 ? { tags: ["y", "x"] } : null,
        parentId: bits & 16 ? parent : null,
      }),
    );
    const counts = ["t", "u"].flatMap((type) =>
      ["failed", "queued"].map((state) => ({ type, version: 1, state, count: 16 })),
    );
    await write({ inserts: jobs, counts });

    const fields = Object.entries({ state: ["failed"], type: "u", key: "k", tag: "x", parent });
    for (let wanted = 0; wanted < 32; wanted++) {
      const filter = Object.fromEntries(fields.filter((_, bit) => wanted & (1 << bit)));
      const listed = [];
      for (let hasMore = true; hasMore; ) {
        const page = await reader.jobs({ criteria: filter, before: listed.at(-1), limit: 7 });
        expect(page.rows.length).toBeLessThanOrEqual(7);
        listed.push(...idsOf(page.rows));
        hasMore = page.next !== null;
      }
      const expected = jobs.filter((_, bits) => (bits & wanted) === wanted);
      expect(listed, JSON.stringify(filter)).toEqual(idsOf(expected).reverse());
    }
  });

  it("cuts a list of large jobs short, and says that there is more", async () => {
    const { insert, reader } = await emptyStore();
    const input = JSON.stringify("x".repeat(READ_LENGTH * 0.6));
    const jobs = await insert(...[1, 2, 3].map(() => row({ input, size: input.length })));
    const { rows, next } = await reader.jobs({ criteria: {}, limit: 10 });
    expect([idsOf(rows), next]).toEqual([[jobs[2].id, jobs[1].id], jobs[1].id]);
  });

  it("gives the events after any number, in bounded slices with no gap", async () => {
    const { insert, write, reader } = await emptyStore();
    const line = (seq) => `${seq}\t${"x".repeat(100_000)}\n`;
    const [job] = await insert(row({ lastSeq: 21, tail: line(21), state: "running" }));
    const pages = Array.from({ length: 10 }, (_, index) => 2 * index + 2).map((lastSeq) => ({
      jobId: job.id,
      lastSeq,
      lines: line(lastSeq - 1) + line(lastSeq),
    }));
    await write({ pages });

    for (let after = 0; after < 21; after++) {
      const { state, lastSeq, lines } = await reader.events(job.id, after);
      const numbers = lines.match(/^\d+/gm).map(Number);
      expect([state, lastSeq]).toEqual(["running", 21]);
      expect(numbers).toContain(after + 1);
      expect(numbers).toEqual(numbers.map((_, index) => numbers[0] + index));
      expect(numbers.length).toBeLessThan(10);
    }
    expect(await reader.events(newJobId(), 0)).toBeUndefined();
  });
});

it("a stream can be read whatever the name of a step that is writing", async () => {
  const { insert, reader } = await emptyStore();
  for (const name of ["🦊".slice(0, 1), "\0", '"lastSeq":9']) {
    const [{ id }] = await insert(
      row({ stream: { open: { step: name }, lastSeq: 3, bytes: 1, lastReset: 0 } }),
    );
    expect((await reader.stream(id, 3)).lastSeq).toBe(3);
  }
});

import { describe, expect, it } from "vitest";
import { fingerprintOf, summarizeError } from "#src/model/failure.js";
import { firstIdAt } from "#src/model/job-id.js";
import { detachPayloads } from "#src/model/payload.js";
import { encodeValue } from "#src/model/value.js";
import { emptyStore, idsOf, row } from "./support.js";

const LONG = "x".repeat(2000);

/** A store with these jobs, written as the engine would write them. */
async function storeWith(jobs) {
  const store = await emptyStore();
  const payloads = [];
  const inserts = jobs.map((job) => ({ ...job }));
  const counts = new Map();
  for (const job of inserts) {
    detachPayloads(job, payloads);
    const { type, version, state } = job;
    const name = `${type} ${version} ${state}`;
    counts.set(name, { type, version, state, count: (counts.get(name)?.count ?? 0) + 1 });
  }
  await store.write({ inserts, payloads, counts: [...counts.values()] });

  /** Follows the cursors, and gives each scan's ids. */
  async function scans(criteria, limit = 1000, scan = (query) => store.reader.scan(query)) {
    const pages = [];
    for (let before; before !== null; ) {
      const page = await scan({ criteria, limit, before });
      expect(page.ids.length).toBeLessThanOrEqual(limit);
      pages.push(page.ids);
      before = page.next;
    }
    return pages;
  }
  return { ...store, scans, find: async (criteria) => (await scans(criteria)).flat().reverse() };
}

const failed = (error, fields = {}) =>
  row({ state: "failed", finishedAt: 5, outcome: JSON.stringify({ name: "Error", ...error }), ...fields });

describe("a scan", () => {
  it("finds what any two fields of the filter match, in a reader and in a transaction", async () => {
    const parent = row().id;
    const jobs = Array.from({ length: 120 }, (_, n) => {
      const state = ["failed", "succeeded", "waiting", "failed", "cancelled"][n % 5];
      const error = { name: "Error", message: n % 3 ? `Down ${n}` : "Declined", step: n % 4 ? "a" : "b" };
      const outcome = JSON.stringify({ ...error, stack: n % 7 ? "" : LONG });
      const type = n % 2 ? "t" : "u";
      return row({
        state,
        type,
        version: [1, 2, -2][n % 3],
        key: n % 4 ? null : "k",
        parentId: n % 6 ? null : parent,
        options: n % 7 < 3 ? { tags: ["x"] } : null,
        input: JSON.stringify({ who: n % 8 < 3 ? "ada" : "grace", more: n % 9 < 4 ? LONG : "" }),
        createdAt: n,
        finishedAt: state === "waiting" ? null : 200 - n,
        outcome: state === "waiting" ? null : outcome,
        waitingFor: state === "waiting" ? JSON.stringify([{ kind: n % 4 ? "signal" : "sleep" }]) : null,
        retriedAs: state === "failed" && n % 11 < 4 ? parent : null,
        // As if an earlier release had stored some.
        fingerprint: state === "failed" && n > 40 ? fingerprintOf(type, summarizeError(outcome)) : null,
      });
    });
    const { scans, call } = await storeWith(jobs);
    const errorOf = (job) => (["failed", "cancelled"].includes(job.state) ? JSON.parse(job.outcome) : {});
    const fingerprint = fingerprintOf("t", { name: "Error", code: "", message: "Down 1", step: "a" });
    const fields = [
      ["id", idsOf(jobs.slice(20, 70)), (job) => job.createdAt >= 20 && job.createdAt < 70],
      ["state", ["waiting", "failed"], (job) => job.state === "waiting" || job.state === "failed"],
      ["type", "t", (job) => job.type === "t"],
      ["key", "k", (job) => job.key === "k"],
      ["tag", "x", (job) => job.options !== null],
      ["parent", parent, (job) => job.parentId !== null],
      ["createdAfter", 30, (job) => job.createdAt >= 30],
      ["createdBefore", 90, (job) => job.createdAt < 90],
      ["finishedAfter", 120, (job) => job.finishedAt >= 120],
      ["finishedBefore", 160, (job) => job.finishedAt !== null && job.finishedAt < 160],
      ["error", "dECLINED", (job) => errorOf(job).message === "Declined"],
      ["step", "b", (job) => errorOf(job).step === "b"],
      [
        "fingerprint",
        fingerprint,
        (job) => job.state === "failed" && job.type === "t" && /Down/.test(job.outcome),
      ],
      ["text", "ada", (job) => job.input.includes("ada")],
      ["version", 2, (job) => job.version !== 1],
      ["waitingFor", "signal", (job) => job.waitingFor?.includes("signal")],
      ["root", true, (job) => job.parentId === null],
      ["root", false, (job) => job.parentId !== null],
      ["retried", true, (job) => job.retriedAs !== null],
      ["retried", false, (job) => job.retriedAs === null],
    ];
    for (const [index, [name, value, matches]] of fields.entries()) {
      const alone = idsOf(jobs.filter(matches)).reverse();
      expect(alone).not.toEqual([]);
      expect((await scans({ [name]: value }, 7, (query) => call("scan", query))).flat(), name).toEqual(alone);
      for (const [otherName, otherValue, otherMatches] of fields.slice(0, index)) {
        if (otherName === name) continue;
        const found = await scans({ [name]: value, [otherName]: otherValue }, 20);
        expect(found.flat(), `${name}, ${otherName}`).toEqual(
          idsOf(jobs.filter(matches).filter(otherMatches)).reverse(),
        );
      }
    }
  });

  it.each(["", LONG])("takes search text as text, in a short or long input (%#)", async (more) => {
    const texts = ["100%", "a_b", "O'Brien", 'say "hi"', "C:\\dir", "one\ntwo", "日本語", "stepwell.jobs $1"];
    const inputs = [...texts, "100 aXb OBrien say hi", new Date(0)];
    const jobs = inputs.map((v) => row({ input: encodeValue({ v, n: 7, more }, "It") }));
    const { find } = await storeWith(jobs);
    for (const [index, text] of ["%", "_", "'", '"', ":\\", "\n", "本", "stepwell.jobs $1"].entries())
      expect(await find({ text }), text).toEqual([jobs[index].id]);
    expect(await find({ text: '"v":"a_b","n":7' })).toEqual([jobs[1].id]);
    expect(await find({ text: "Date" })).toEqual([]);
  });

  it("stops at its budget, and skips what an index rules out", async () => {
    const hour = 3_600_000;
    const idAt = (time, n) => firstIdAt(time).slice(0, -6) + String(n).padStart(6, "0");
    const many = (time, make) =>
      Array.from({ length: 5500 }, (_, n) => ({ ...make(n), id: idAt(time, n), createdAt: time }));
    const oldFailures = many(hour, (n) => failed({ message: "old" }, { input: `"${n ? "hay" : "needle"}"` }));
    const successes = many(2 * hour, () =>
      row({ state: "succeeded", finishedAt: 6, options: { tags: ["x"] } }),
    );
    const tagged = row({
      id: idAt(hour - 1, 0),
      state: "cancelled",
      finishedAt: 1,
      options: { tags: ["x"] },
    });
    const recent = failed({ message: "new" }, { createdAt: 3 * hour, finishedAt: 3 * hour });
    const { scans } = await storeWith([tagged, ...oldFailures, ...successes, recent]);

    expect(await scans({ text: "needle" })).toEqual([[], [], [oldFailures[0].id]]);
    expect(await scans({ tag: "x", state: ["cancelled"] })).toEqual([[tagged.id]]);
    expect(await scans({ state: ["failed"], finishedAfter: 2 * hour })).toEqual([[recent.id]]);
    expect(await scans({ createdAfter: 3 * hour })).toEqual([[recent.id]]);
    expect((await scans({ state: ["failed", "succeeded"], root: true })).flat()).toHaveLength(11_001);
  });

  it("reads a bounded amount of long inputs, and misses none", async () => {
    const jobs = ["needle", "a", "b", "c"].map((end) => row({ input: `"${"x".repeat(2_500_000)}${end}"` }));
    expect(await (await storeWith(jobs)).scans({ text: "needle" })).toEqual([[], [jobs[0].id]]);
  });
});

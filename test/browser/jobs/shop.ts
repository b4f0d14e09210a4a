import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";

const takes = (ms, result?) => () => sleep(ms, result);

export const order = {
  name: "fulfil-order",
  description: "Reserves the stock, charges the card, packs each parcel and waits for the carrier.",
  input: z.object({
    order: z.string().min(1).describe("The shop's order number."),
    parcels: z.int().min(1).max(20).default(2),
    shipping: z.enum(["standard", "express"]).default("standard"),
    gift: z.boolean().optional(),
    notify: z.array(z.email()).optional(),
    address: z.object({ city: z.string(), zip: z.string() }).optional(),
  }),
  concurrencyPerKey: 1,
  *run({ order, parcels }, job) {
    yield* job.all([
      job.invokeTaskAndWait("reserve stock", takes(320, { warehouse: "north" })),
      job.invokeTaskAndWait("check for fraud", takes(480, { score: 0.02 })),
    ]);
    yield* job.invokeTaskAndWait(
      "charge card",
      async ({ attempt }) => {
        await sleep(220);
        if (attempt < 3) throw Object.assign(new Error("The gateway answered 503."), { status: 503 });
        return { charge: "ch_4f21", cents: 12_900 };
      },
      { retry: { attempts: 3, delay: 250, factor: 1.5 } },
    );
    yield* job.log("Card charged", { order });
    let done = 0;
    yield* job.map(Array.from({ length: parcels }), function* (_item, index) {
      yield* job.invokeCoroutineAndWait("pack-parcel", { parcel: index + 1 });
      yield* job.progress({ done: ++done, total: parcels + 1, message: "Parcels packed" });
    });
    const pickup = yield* job.waitForSignal("picked-up", { timeout: "2d" });
    yield* job.invokeTaskAndWait("email the tracking link", takes(150));
    yield* job.progress({ done: ++done, total: parcels + 1, message: "On its way" });
    return { order, pickup };
  },
};

export const parcel = {
  name: "pack-parcel",
  description: "Prints a label for one parcel.",
  concurrency: 8,
  *run({ parcel }, job) {
    return yield* job.invokeTaskAndWait("print label", takes(300 * parcel, { label: `L-${parcel}` }));
  },
};

export const receipt = {
  name: "send-receipt",
  description: "Emails a receipt.",
  rateLimit: { limit: 500, per: "1s" },
  *run(input, job) {
    return yield* job.invokeTaskAndWait("send", takes(input?.ms ?? 0, { sent: true }));
  },
};

export const sync = {
  name: "sync-ledger",
  description: "Copies the day's payments to the ledger.",
  retry: { attempts: 2, delay: 50 },
  *run(_input, job) {
    yield* job.invokeTaskAndWait("read payments", takes(40, { payments: 412 }));
    yield* job.invokeTaskAndWait("post entries", async () => {
      await sleep(30);
      throw Object.assign(new Error("The ledger is locked for the month's close."), { code: "E_LOCKED" });
    });
  },
};

export const catalog = {
  name: "import-catalog",
  description: "Imports a supplier's catalog.",
  concurrency: 1,
  *run(_input, job) {
    yield* job.progress({ done: 1840, total: 5200, message: "Reading prices.csv" });
    yield* job.invokeTaskAndWait("import", ({ signal }) => sleep(3_600_000, undefined, { signal }));
  },
};

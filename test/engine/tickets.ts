import { defineSetup } from "stepwell";
import { encodeError } from "#src/model/stored-error.js";
import { startWorld } from "../support/world.js";

/** A world with one type, "job", these limits in its set-up, and a worker's calls. */
export async function ticketWorld(run, limits = {}, fields = {}, settings = {}) {
  const world = await startWorld([{ name: "job", run, ...fields }, defineSetup({ limits })], settings);
  const report = (id, more = {}) => world.request("reportOnTask", { report: { id, ...more } });
  const worker = {
    async claim(count = 1, queue = "q") {
      const [tasks] = await world.request("claimTasks", { queue, takers: [{ worker: "w", count }] });
      return tasks.map(({ json }) => JSON.parse(json));
    },
    heartbeat: ({ id }, more?) => report(id, more),
    complete: ({ id }, result = null, more = {}) =>
      report(id, { end: { result: JSON.stringify(result) }, ...more }),
    fail: ({ id }, fields = {}) =>
      report(id, {
        end: { error: encodeError({ message: "No.", ...fields }), retryAfterMs: fields.retryAfter },
      }),
  };
  /** The tickets and permits that are stored and still count. */
  const leftovers = (ids) =>
    world.read(async ({ tickets }) => [
      ...(await tickets.lock([], ids)),
      ...(
        await tickets.usage(
          Object.keys(limits).map((name) => ({ name, key: "", heldPrefix: "held " })),
          world.clock.now(),
        )
      ).filter(({ active, hasHeld }) => active > 0 || hasHeld),
    ]);
  return { world, worker, leftovers };
}

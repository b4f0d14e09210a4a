import { expect, test } from "vitest";
import { root } from "../support/paths.js";
import { freshStore } from "../support/stores.js";
import { endedAll, startNode, untilNodes } from "./support.js";

const jobs = `${root}test/fixtures/starting`;

async function twoNodes() {
  const store = await freshStore();
  const nodes = await Promise.all([startNode(store, { jobs }), startNode(store, { jobs })]);
  await untilNodes(nodes[0], 2);
  return nodes;
}

test("submissions that race on two nodes make one job, and one follower that starts at its end", async () => {
  const nodes = await twoNodes();
  const race = async () =>
    new Set(
      await Promise.all(
        Array.from({ length: 40 }, (_, index) => nodes[index % 2].submit("sync", { customer: 1 })),
      ),
    );
  const ids = [...new Set([...(await race()), ...(await race())])].sort();
  expect(ids).toHaveLength(2);
  const last = await nodes[1].submit("sync", { customer: 1, note: "last" }, { signal: { name: "go" } });
  await nodes[0].post(`/jobs/${ids.find((id) => id !== last)}/signals/go`);
  expect((await nodes[0].ended(last)).output.length).toBe(4);
});

test("each submission's signal reaches the job that took it, though jobs keep ending on the other node", async () => {
  const nodes = await twoNodes();
  const takers = await Promise.all(
    Array.from({ length: 8 }, async (_, client) => {
      const taken = [];
      for (let count = 0; count < 25; count++) {
        const body = `${client} ${count}`;
        const fields = { unique: { key: "k" }, signal: { name: "item", body } };
        taken.push([await nodes[client % 2].submit("collect", 2, fields), body]);
      }
      return taken;
    }),
  );
  const ids = [...new Set(takers.flat().map(([id]) => id))];
  // Only the last job can still lack a signal, since a new one is made only once its predecessor has ended.
  const fillers = await Promise.all(ids.map((id) => nodes[0].post(`/jobs/${id}/signals/item`, '"filler"')));
  expect(fillers.filter(({ body }) => body.code !== "job_ended").map(({ status }) => status)).toBeOneOf([
    [],
    [202],
  ]);
  for (const { id, output } of await endedAll(nodes[0], ids)) {
    const got = (await nodes[0].events(id)).flatMap(({ event, data }) =>
      event === "signal" ? data.body : [],
    );
    const sent = takers.flat().flatMap(([taker, body]) => (taker === id ? body : []));
    expect(got.filter((body) => body !== "filler").sort()).toEqual(sent.sort());
    expect(output).toEqual(got.slice(0, 2));
  }
});

test("a declared schedule follows the node that started last, keeps its rhythm, and stops when none declares it", async () => {
  const store = await freshStore();
  const start = (env) => startNode(store, { jobs, env });
  const bystander = await start({});
  const schedule = async () => (await bystander.get("/schedules/declared")).body;
  const old = await start({ EVERY: "1h", LABEL: "old" });
  await expect.poll(schedule).toMatchObject({ job: { input: "old" } });
  const { next } = await schedule();

  const newer = await start({ EVERY: "1h", LABEL: "new" });
  await untilNodes(old, 3);
  expect(await schedule()).toMatchObject({ job: { input: "new" }, next });
  await newer.kill("SIGTERM");
  await expect.poll(schedule).toMatchObject({ job: { input: "old" }, next });
  await old.kill("SIGTERM");
  await expect.poll(schedule).toMatchObject({ declaredBy: { isCurrent: false }, next: [] });
  await start({ EVERY: "1h" });
  expect(await schedule()).toMatchObject({ declaredBy: { isCurrent: true }, next });
});

import { expect, it, onTestFinished } from "vitest";
import { Postgres } from "../../load/support/postgres.js";
import { startServer } from "../support/server.js";
import { jobs, region, sharedBrowser, textOf } from "./browser.js";

const open = sharedBrowser();

it("lists the nodes of a cluster as they join and leave", async () => {
  const postgres = await Postgres.create({ fsync: "off" });
  onTestFinished(() => postgres.remove());
  const startNode = () => startServer({ jobs, store: postgres.url, keepsLease: true });
  const first = await startNode();
  const page = await open(first.url);
  const nodes = region(page, "Nodes of the cluster").locator("tbody tr");
  await textOf(nodes).toMatch(new RegExp(`pid ${first.process.pid}running.*counter v1`));

  const second = await startNode();
  await textOf(nodes).toContain(`pid ${second.process.pid}running`);
  await second.kill("SIGTERM");
  await expect.poll(() => nodes.count()).toBe(1);
});

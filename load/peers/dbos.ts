// Runs the benchmark's three-step job as a DBOS workflow.
import { DBOS } from "@dbos-inc/dbos-sdk";
import type { Input, Peer } from "./peer.js";

const threeSteps = DBOS.registerWorkflow(
  async ({ n }: Input): Promise<number> => {
    const first = await DBOS.runStep(async () => n + 1, { name: "first" });
    const second = await DBOS.runStep(async () => first + 1, { name: "second" });
    return DBOS.runStep(async () => second + 1, { name: "third" });
  },
  { name: "three-steps" },
);

/** Launches DBOS on the PostgreSQL at `url`. */
export async function start(url: string): Promise<Peer> {
  // With no telemetry, no admin server and no key for its hosted service, it talks to the database alone.
  DBOS.setConfig({
    name: "benchmark",
    systemDatabaseUrl: url,
    systemDatabasePoolSize: 20,
    enableOTLP: false,
    tracingEnabled: false,
    runAdminServer: false,
    logLevel: "error",
  });
  await DBOS.launch();

  let finished = 0;
  return {
    finished: () => finished,
    // Started directly, which is its fastest durable way: a queue would add polling.
    async submit(_type: string, input: Input): Promise<string> {
      const handle = await DBOS.startWorkflow(threeSteps)(input);
      void handle.getResult().then(() => finished++);
      return handle.workflowID;
    },
  };
}

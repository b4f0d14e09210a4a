import { StepwellError } from "../src/model/errors.js";
import type { App, Core } from "../src/server/routing.js";

export async function healthRoutes(app: App, { core }: { core: Core }): Promise<void> {
  app.get("/health", { config: { isPublic: true } }, () => ({ status: "ok" }));

  app.get("/ready", { config: { isPublic: true } }, () => {
    if (core.phase !== "running") throw new StepwellError("unavailable", `The service is ${core.phase}.`);
    if (core.isLeaving) throw new StepwellError("unavailable", "The service is about to stop.");
    if (!core.engine.isStoreHealthy)
      throw new StepwellError("unavailable", "The store cannot commit; the log says why.");
    if (!core.canRunJobs)
      throw new StepwellError(
        "unavailable",
        "No coroutine thread has loaded the job modules; the log says why.",
      );
    return { status: "ready" };
  });
}

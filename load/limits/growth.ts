import { printTableHeader, printTableRow } from "../harness/report.js";
import { peakMemoryMiB } from "../support/usage.js";
import { allowed } from "./bodies.js";
import { send, serve } from "./service.js";

/** Ten times the size costs 10 times as much if linear, and 100 if quadratic. The margin is for garbage collection. */
const MAX_GROWTH = 20;

/** Checks that the cost of a body grows linearly with its size, up to the limits. */
export async function growth(): Promise<void> {
  printTableHeader(["Body", "A tenth of it", "All of it", "Time", "Peak memory added"]);
  for (const [name, make] of Object.entries(allowed)) {
    const service = await serve();
    await send(service, make(0.001));
    const idle = peakMemoryMiB(service);
    const [smallMs] = await send(service, make(0.1));
    const smallMiB = peakMemoryMiB(service) - idle;
    const [largeMs, status] = await send(service, make(1));
    const largeMiB = peakMemoryMiB(service) - idle;
    await service.stop("SIGKILL");
    const ratio = largeMs / smallMs;
    const memory = `${smallMiB.toFixed(0)} and ${largeMiB.toFixed(0)} MiB`;
    const times = [smallMs, largeMs].map((ms) => `${ms.toFixed(0)} ms`);
    printTableRow([name, ...times, `${ratio.toFixed(1)}×`, memory], status === 202 && ratio <= MAX_GROWTH);
  }
}

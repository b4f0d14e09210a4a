import { printTableHeader, printTableRow } from "../harness/report.js";
import { refused } from "./bodies.js";
import { send, serve } from "./service.js";

const MAX_REFUSAL_MS = 2000;

/** Checks that a body that is invalid or beyond the limits is refused at little cost. */
export async function refusals(): Promise<void> {
  printTableHeader(["Body", "Status", "Processor time"]);
  const service = await serve();
  await send(service, "{}");
  for (const [name, make] of Object.entries(refused)) {
    const [ms, status] = await send(service, make(), 1);
    printTableRow([name, status, `${ms.toFixed(0)} ms`], [400, 413].includes(status) && ms <= MAX_REFUSAL_MS);
  }
  await service.stop("SIGKILL");
}

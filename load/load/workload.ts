// Describes the requests of a load run, and sends them.
import { type SendResult, sendRequests } from "../support/send-requests.js";

/** What a load run submits. */
export interface Workload {
  body: { type: string; input: unknown };
  headers: Record<string, string>;
  jobs: number;
  connections: number;
  /** How many jobs to submit first, unmeasured. */
  warmUpJobs: number;
}

/** Submits the warm-up jobs and then the measured ones. `onAccepted` is given the id of each measured job. */
export async function warmUpAndSend(
  url: string,
  workload: Workload,
  onAccepted: (id: string) => void,
): Promise<SendResult> {
  const { body, headers, connections, jobs, warmUpJobs } = workload;
  const sendOptions = { url: `${url}/jobs`, body, connections, headers };
  if (warmUpJobs > 0) await sendRequests({ ...sendOptions, requests: warmUpJobs });
  return sendRequests({ ...sendOptions, requests: jobs, onAccepted });
}

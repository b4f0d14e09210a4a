import { encodeError } from "../../model/stored-error.js";
import { decodeValue } from "../../model/value.js";
import type { Log } from "../../platform/log.js";
import { NO_RUN } from "../../runner/heartbeat.js";
import type { Runner } from "../../runner/runner.js";
import type { Tracker } from "../../runner/tracker.js";

/** How long jobs are followed at any cost after an error of unknown origin, so that the next one can be traced. */
const FOLLOW_ALL_MS = 600_000;

/**
 * Handles a coroutine thread's uncaught errors, which would otherwise end it and all its jobs' tasks. The job that
 * caused one fails. If that job is unknown, those that may have caused it become suspects.
 */
export function catchUncaughtErrors(runner: Runner, tracker: Tracker, log: Log): void {
  const take = (thrown: unknown, run: number): void => {
    tracker.leave();
    const error = encodeError(thrown);
    // Not the thrown value itself, which may be of a kind that cannot cross to another thread.
    const fields = { error: decodeValue(error) };
    if (run !== NO_RUN) {
      const job = runner.blame(run, error);
      if (job) log("error", "A job fails for an error that nothing caught", { job, ...fields });
      else log("error", "Nothing caught an error from a job that is no longer running", fields);
      return;
    }
    const suspects = runner.suspectUnfollowed();
    if (suspects > 0) tracker.follow(FOLLOW_ALL_MS);
    log("error", "Nothing caught an error of unknown origin", { suspects, ...fields });
  };
  process.on("uncaughtException", (error) => take(error, tracker.currentRun));
  process.on("unhandledRejection", (reason, promise) => take(reason, tracker.ownerOf(promise)));
}

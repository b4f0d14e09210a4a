// `stepwell failures`: the failed jobs, grouped by their cause.
import type { Command } from "commander";
import { safe } from "../platform/safe-text.js";
import { selectionOf, withFilter } from "./filter.js";
import { clientOf, type RemoteFlags, remoteCommand, wholeNumber } from "./remote.js";
import { fit, printJson, printTable, warn } from "./terminal.js";

const MESSAGE_COLUMNS = 70;

export function failuresCommand(): Command {
  const command = withFilter(
    remoteCommand("failures", "group the failed jobs by their cause, largest group first"),
  );
  return command
    .option("--limit <count>", "at most this many groups", wholeNumber(1), 20)
    .action(async (flags: RemoteFlags & { limit: number }) => {
      const filter = { ...selectionOf(command), limit: flags.limit };
      const { groups, moreGroups, isLowerBound } = await clientOf(flags).failures(filter);
      if (flags.json) for (const group of groups) printJson(group);
      else if (groups.length === 0) warn("No failure was found.");
      else {
        const rows = groups.map(({ fingerprint, count, retried, type, step, lastAt, message }) => {
          const error = fit(safe(message), MESSAGE_COLUMNS);
          return [fingerprint, count, retried, type, step ?? "", lastAt, error];
        });
        printTable([["FINGERPRINT", "COUNT", "RETRIED", "TYPE", "STEP", "LAST", "ERROR"], ...rows]);
      }
      if (moreGroups > 0) warn(`There are ${moreGroups} smaller groups; raise --limit to see them.`);
      if (isLowerBound) warn("The search had to stop, so these counts are lower bounds; narrow the filter.");
    });
}

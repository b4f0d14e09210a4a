// `stepwell check`: replays a running service's live jobs on code that is yet to be deployed.
import { type Command, Option } from "commander";
import { type RemoteFlags, remoteCommand } from "./remote.js";
import { print, printJson } from "./terminal.js";

interface CheckFlags extends RemoteFlags {
  jobs: string;
  type?: string;
}

const VERBS = { pause: "would pause", fail: "would fail", misread: "would misread its steps" };

export function checkCommand(): Command {
  return remoteCommand(
    "check",
    "replay the service's live jobs on new code, and list those that it does not fit",
  )
    .addOption(new Option("--jobs <dir>", "the job modules to be deployed").default("./jobs"))
    .option("--type <name>", "check only the jobs of this type")
    .action(async (flags: CheckFlags) => {
      // Imported late, so that other commands start without the runner.
      const { checkLiveJobs } = await import("./live-jobs.js");
      const { checked, findings } = await checkLiveJobs(flags);
      if (flags.json) printJson({ checked, findings });
      else {
        for (const { id, type, outcome, message } of findings)
          print(`${id} (${type}) ${VERBS[outcome]}: ${message}`);
        print(
          `Checked ${checked} live ${checked === 1 ? "job" : "jobs"}. The code ${findings.length === 0 ? "fits them all" : `does not fit ${findings.length}`}.`,
        );
      }
      // Exit explicitly, once all is written: a job module may have left timers or connections open.
      process.stdout.write("", () => process.exit(findings.length === 0 ? 0 : 2));
    });
}

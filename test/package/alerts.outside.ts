import { test } from "vitest";
import { alertRules } from "../support/alerts.js";
import { scratchFolder } from "../support/scratch.js";
import { succeed } from "./support.js";

const promtool = process.env.PROMTOOL ?? "promtool";

const failed = (type) => `stepwell_type_job_duration_seconds_count{type="${type}",state="failed"}`;
const succeeded = (type) => failed(type).replace("failed", "succeeded");

// YAML takes JSON.
const CASES = {
  rule_files: ["rules.yml"],
  tests: [
    {
      interval: "1m",
      input_series: [
        { series: failed("bad"), values: "0+5x30" },
        { series: succeeded("bad"), values: "0+5x30" },
        { series: failed("good"), values: "0+1x30" },
        { series: succeeded("good"), values: "0+99x30" },
      ],
      alert_rule_test: [
        {
          eval_time: "30m",
          alertname: "StepwellJobsFailing",
          exp_alerts: [
            { exp_labels: { type: "bad" }, exp_annotations: { summary: "Over a tenth of bad jobs fail" } },
          ],
        },
      ],
    },
  ],
};

test("promtool accepts the manual's alerts, and that on failures fires for the type that fails", async () => {
  const folder = scratchFolder({ "rules.yml": alertRules, "cases.yml": JSON.stringify(CASES) });
  await succeed(folder, [promtool, "check", "rules", "--lint-fatal", "rules.yml"]);
  await succeed(folder, [promtool, "test", "rules", "cases.yml"]);
});

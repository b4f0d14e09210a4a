import { readFileSync } from "node:fs";
import { root } from "./paths.js";

export const telemetryPage = readFileSync(`${root}docs/telemetry.md`, "utf8");

/** The Prometheus rules in the manual. */
export const alertRules = /```yaml\n(groups:.*?)```/s.exec(telemetryPage)[1];

// What the service that writes a store and the one that opens it must agree on.
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export const JOBS = here("jobs");
export const FIXTURES = here("fixtures");
export const TOKEN = "token-of-the-fixtures";
export const WEBHOOK_SECRET = `whsec_${Buffer.from("secret-of-the-fixtures").toString("base64")}`;

/** Stands for the receiver of webhooks and `http` calls, whose port differs on each run. */
export const RECEIVER = "127.0.0.1:RPORT";

export const flagsFor = (receiverHost) => [
  ...["--token", TOKEN, "--webhook-secret", WEBHOOK_SECRET, "--allow-host", receiverHost],
  ...["--threads", "1", "--task-threads", "1", "--grace", "0ms"],
];

/** The environment of a service whose clock now shows `instant`. */
export const clockAt = (instant, ...preloads) => ({
  NODE_OPTIONS: ["clock.cjs", ...preloads].map((file) => `--require ${JSON.stringify(here(file))}`).join(" "),
  CLOCK_SHIFT_MS: String(instant - Date.now()),
});

export const parseTrace = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

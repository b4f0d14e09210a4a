// Builds dist from nothing. tsc never deletes, so a file that has moved would leave a stale copy for the tests to
// import and for npm to pack.
import { spawnSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";

const root = new URL("..", import.meta.url);

rmSync(new URL("dist", root), { recursive: true, force: true });
const { status } = spawnSync("tsc", { cwd: root, shell: true, stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);
await import("./build-dashboard.mjs");
await import("./copy-swagger-ui.mjs");
// npm marks the command as executable only when it links it, and a linked checkout is built again afterwards.
chmodSync(new URL("dist/src/cli/main.js", root), 0o755);

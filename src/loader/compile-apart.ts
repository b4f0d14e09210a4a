// Compiles a project in a short-lived process. The compiler's libraries are native and cannot be unloaded, so in the
// service's own process they would keep some 25 MiB for good. Meanwhile the service is free to open its store.
import { fork } from "node:child_process";
import { once } from "node:events";
import type { Findings } from "./compiled-module.js";
import { givenConditions } from "./compiler/resolver.js";
import { SharedMap } from "./shared-map.js";
import type { Snapshot, SnapshotHandle } from "./snapshot.js";

export interface CompileRequest {
  handle: Omit<SnapshotHandle, "buffer">;
  files: readonly string[];
}

export interface CompileReply {
  /** All that the snapshot's map is to hold. */
  entries: [key: string, value: unknown][];
  findings: Findings;
}

async function ask(request: CompileRequest): Promise<CompileReply> {
  const child = fork(new URL("./compile-main.js", import.meta.url), {
    // Without the application's preloads, or its debugger's port.
    execArgv: givenConditions().map((name) => `--conditions=${name}`),
    env: { ...process.env, NODE_OPTIONS: "", NODE_EXTRA_CA_CERTS: "" },
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    serialization: "advanced",
  });
  const failure = once(child, "close").then(() => Promise.reject(new Error("The compiler has ended.")));
  const reply = Promise.race([once(child, "message"), failure]);
  if (child.connected) child.send(request);
  const [message] = await reply;
  child.disconnect();
  return message;
}

/** Does what `snapshot.compile` does. If no process can be had, or it fails, this one compiles. */
export async function compileApart(snapshot: Snapshot, files: readonly string[]): Promise<Findings> {
  const { buffer, ...handle } = snapshot.handle;
  const reply = await ask({ handle, files }).catch(() => undefined);
  if (!reply) return snapshot.compile(files);
  const map = new SharedMap(buffer);
  for (const [key, value] of reply.entries) map.set(key, value);
  return reply.findings;
}

// The entry point of the process that `compileApart` starts. It ends when its parent disconnects.
import type { CompileReply, CompileRequest } from "./compile-apart.js";
import { SharedMap } from "./shared-map.js";
import { Snapshot } from "./snapshot.js";

process.on("message", ({ handle, files }: CompileRequest) => {
  const map = new SharedMap();
  const findings = new Snapshot({ ...handle, buffer: map.buffer }).compile(files);
  process.send?.({ entries: map.keys().map((key) => [key, map.get(key)]), findings } satisfies CompileReply);
});

import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { readdir } from "node:fs/promises";
import { join, relative } from "node:path";
import { defineJob } from "stepwell";
import { z } from "zod";

async function listFiles(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort();
}

export default defineJob({
  name: "checksum",
  description: "Gives the SHA-256 of every file in a folder on the server, hashed on the task pool.",
  input: z.object({ folder: z.string().min(1) }),
  tasks: {
    async sha256(path: string): Promise<string> {
      const hash = createHash("sha256");
      for await (const chunk of createReadStream(path)) hash.update(chunk);
      return hash.digest("hex");
    },
  },
  *run({ folder }, job) {
    const paths = yield* job.invokeTaskAndWait("list files", () => listFiles(folder), {
      retry: { attempts: 1 },
    });
    let done = 0;
    const files = yield* job.map(
      paths,
      function* (path) {
        const sha256 = yield* job.invokeAsTaskAndWait("sha256", join(folder, path));
        yield* job.progress({ done: ++done, total: paths.length, message: path });
        return { path, sha256 };
      },
      { concurrency: 4 },
    );
    return { files };
  },
});

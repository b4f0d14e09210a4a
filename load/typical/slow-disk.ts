// Makes every fsync of a server take 2 ms longer, as on a cloud disk. It needs Linux and a C compiler.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { scratchFolder } from "../harness/cleanup.js";

const SOURCE = `#include <sys/syscall.h>
#include <unistd.h>
int fsync(int file) { usleep(2000); return syscall(SYS_fsync, file); }
int fdatasync(int file) { usleep(2000); return syscall(SYS_fdatasync, file); }
`;

/** Calls `start`, and slows the disk of every process that it starts. */
export async function onSlowDisk<Server>(start: () => Promise<Server>): Promise<Server> {
  const library = join(scratchFolder(), "slow-fsync.so");
  execFileSync("cc", ["-shared", "-fPIC", "-x", "c", "-o", library, "-"], { input: SOURCE });
  process.env.LD_PRELOAD = library;
  try {
    return await start();
  } finally {
    delete process.env.LD_PRELOAD;
  }
}

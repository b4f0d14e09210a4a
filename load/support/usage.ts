// Reads a server's memory and processor use from /proc. Linux only.
import { readdirSync, readFileSync } from "node:fs";
import type { ServerProcess } from "./service.js";

function statusMiB({ process: { pid } }: ServerProcess, field: string): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]) / 1024;
}

/** Its resident memory now. */
export function memoryMiB(server: ServerProcess): number {
  return statusMiB(server, "VmRSS");
}

/** The highest that its resident memory has been. */
export function peakMemoryMiB(server: ServerProcess): number {
  return statusMiB(server, "VmHWM");
}

/** The processor time that its live threads have used. It is finer than `cpuMs`, but omits threads that have ended. */
export function preciseCpuMs({ process: { pid } }: ServerProcess): number {
  return readdirSync(`/proc/${pid}/task`)
    .map((thread) => Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8"), 10))
    .reduce((sum, nanoseconds) => sum + nanoseconds / 1e6, 0);
}

/** The processor time that all its threads have used. */
export function cpuMs({ process: { pid } }: ServerProcess): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1]?.split(" ") ?? [];
  // User and system time, in ticks of 10 ms.
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

/** The share of one core that all its threads use over the next `ms`. */
export async function coreShare(service: ServerProcess, ms: number): Promise<number> {
  const before = cpuMs(service);
  await new Promise((resolve) => setTimeout(resolve, ms));
  return (cpuMs(service) - before) / ms;
}

/** How much it has written to files. That leaves out its main thread, which writes only to sockets. */
export function writtenKiB({ process: { pid } }: ServerProcess): number {
  const bytesOf = (folder: string): number =>
    Number(/wchar: (\d+)/.exec(readFileSync(`${folder}/io`, "utf8"))?.[1]);
  return (bytesOf(`/proc/${pid}`) - bytesOf(`/proc/${pid}/task/${pid}`)) / 1024;
}

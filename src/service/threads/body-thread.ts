import type { Worker } from "node:worker_threads";
import { CONTAINED_HEAP } from "../../concurrency/tasks/heap-limits.js";
import type { Catalog } from "../../loader/catalog.js";
import type { ModulesHandle } from "../../loader/modules.js";
import { StepwellError } from "../../model/errors.js";
import { type ProgramVersion, rowVersionOf } from "../../model/program.js";
import type { Log } from "../../platform/log.js";
import type { Signature } from "../../programs/signature.js";
import type { JobType } from "../../runner/job-type.js";
import type { LargeBody, LargeBodyOutcome } from "../../server/bodies/large.js";
import { shuttingDown } from "../../server/engine-client.js";
import { fromRefusal } from "../../server/refusal.js";
import type { BodyChecker } from "../../server/routing.js";
import type { BodyTask, BodyThreadData, FoundTypes, FromBodyThread, TypeSource } from "./body-messages.js";
import { startWorker } from "./control.js";

const IDLE_MS = 30_000;
const TRANSFER_BYTES = 256 * 1024;
/** Far longer than any body takes, so that only an input schema that never returns meets it. */
const TASK_LIMIT_MS = 600_000;

interface Call {
  task: BodyTask;
  /** Fulfils the caller's promise. */
  resolve(result: unknown): void;
  /** Rejects the caller's promise. */
  reject(error: unknown): void;
}

/** Gives the memory to transfer rather than copy. A short body may share its own with other buffers. */
function transferable(task: BodyTask): ArrayBuffer[] {
  if (task.kind !== "check") return [];
  const { buffer, length } = task.body.bytes;
  return buffer instanceof ArrayBuffer && length >= TRANSFER_BYTES ? [buffer] : [];
}

/** Whether a submission of this type needs code from its module. */
function checksSubmissions({ input, unique, debounce, signals }: JobType): boolean {
  return [input, unique, debounce, signals].some((rule) => rule !== undefined);
}

function reasonForEnd(error: Error): Error {
  if (!("code" in error) || error.code !== "ERR_WORKER_OUT_OF_MEMORY") return error;
  const advice = "send less at once, or raise its --max-old-space-size.";
  return new StepwellError("too_large", `The body's values do not fit in this service's heap; ${advice}`);
}

/**
 * The HTTP thread's handle on the body thread, which checks large bodies and parses large programs. It starts when
 * it is needed and ends when it is idle. It takes one task at a time, which bounds its memory.
 */
export class BodyThread implements BodyChecker {
  readonly #catalog: () => Catalog;
  readonly #modules: ModulesHandle;
  readonly #allowHosts: string[];
  readonly #log: Log;
  readonly #waiting: Call[] = [];
  readonly #reading = new Map<ProgramVersion, Promise<void>>();
  #current: Call | undefined;
  #worker: Worker | undefined;
  #timeout: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(catalog: () => Catalog, modules: ModulesHandle, allowHosts: string[], log: Log) {
    this.#catalog = catalog;
    this.#modules = modules;
    this.#allowHosts = allowHosts;
    this.#log = log;
  }

  check(body: LargeBody): Promise<LargeBodyOutcome> {
    return this.#call({ kind: "check", body });
  }

  async readSignatures(names: readonly string[]): Promise<void> {
    const catalog = this.#catalog();
    // A program may be replaced while it is being read.
    while (catalog.needsLongParse(names))
      await Promise.all(catalog.unparsedPrograms(names).map((program) => this.#readSignature(program)));
  }

  /** Refuses the tasks that are under way, and ends the thread. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timeout);
    for (const call of [this.#current, ...this.#waiting.splice(0)]) call?.reject(shuttingDown());
    this.#current = undefined;
    await this.#endWorker();
  }

  #readSignature(program: ProgramVersion): Promise<void> {
    const reading =
      this.#reading.get(program) ??
      this.#call<Signature>({ kind: "readSignature", source: program.source })
        .then((signature) => this.#catalog().programs.setSignature(program, signature))
        .finally(() => this.#reading.delete(program));
    this.#reading.set(program, reading);
    return reading;
  }

  #call<Result>(task: BodyTask): Promise<Result> {
    if (this.#isClosed) return Promise.reject(shuttingDown());
    return new Promise((resolve, reject) => {
      // A small request is waiting for a signature, so that goes ahead of the bodies.
      this.#waiting[task.kind === "check" ? "push" : "unshift"]({ task, resolve, reject });
      if (!this.#current) this.#next();
    });
  }

  #next(): void {
    clearTimeout(this.#timeout);
    this.#current = this.#waiting.shift();
    if (!this.#current) {
      this.#timeout = setTimeout(() => void this.#endWorker(), IDLE_MS).unref();
      return;
    }
    const overdue = `Checking a body took over ${TASK_LIMIT_MS / 1000} s; an input schema may never return.`;
    this.#timeout = setTimeout(() => this.#lose(new Error(overdue)), TASK_LIMIT_MS);
    this.#worker ??= this.#startWorker();
    this.#worker.postMessage(this.#current.task, transferable(this.#current.task));
  }

  #startWorker(): Worker {
    const data: BodyThreadData = {
      modules: this.#modules,
      allowHosts: this.#allowHosts,
      serviceMethods: this.#catalog().serviceMethods,
    };
    const { worker, ended } = startWorker(
      new URL("./body-main.js", import.meta.url),
      data,
      this.#log,
      CONTAINED_HEAP,
    );
    worker.on("message", (message: FromBodyThread) => this.#worker === worker && this.#receive(message));
    void ended.then((error) => this.#worker === worker && this.#lose(reasonForEnd(error)));
    return worker;
  }

  async #endWorker(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  /** Fails the current task alone. The next one gets a new thread. */
  #lose(error: Error): void {
    void this.#endWorker();
    this.#current?.reject(error);
    this.#next();
  }

  #receive(message: FromBodyThread): void {
    switch (message.kind) {
      case "findTypes":
        this.#worker?.postMessage(this.#findTypes(message.names));
        return;
      case "result":
        this.#current?.resolve(message.result);
        break;
      case "refusal":
        this.#current?.reject(fromRefusal(message.refusal));
        break;
      case "fault":
        this.#current?.reject(message.error);
        break;
      default:
        // A job module may post messages of its own.
        message satisfies never;
        return;
    }
    this.#next();
  }

  #findTypes(names: string[]): FoundTypes {
    const catalog = this.#catalog();
    const types = names.flatMap((name): TypeSource | [] => {
      const code = catalog.versions(name).at(-1);
      if (code) return { name, version: code.version, file: checksSubmissions(code) ? code.file : undefined };
      const program = catalog.programs.current(name);
      return program ? { name, version: rowVersionOf(program), program } : [];
    });
    return { kind: "types", types, names: catalog.names() };
  }
}

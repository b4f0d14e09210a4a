import { StepwellError } from "../model/errors.js";
import type { Submission } from "../model/job.js";
import type {
  Command,
  CommandName,
  Commands,
  EngineToServer,
  Idempotency,
  QueueUpdate,
  ServerToEngine,
  WatchMessage,
  WatchUpdate,
} from "../model/messages/server.js";
import type { ProgramUpdate } from "../model/program.js";
import type { Channel } from "../platform/channel.js";
import { TurnoverMap } from "../platform/turnover-map.js";
import { ByteBudget } from "./byte-budget.js";
import { type PackedJobs, type PackedSubmit, unpackSubmit } from "./packed-jobs.js";
import { Workers } from "./workers/workers.js";

const COMMAND_OVERHEAD = 1024;

interface PendingRequest {
  request: number;
  size: number;
  /** Fulfils the caller's promise with the engine's response. */
  resolve(response: Commands[CommandName]["response"]): void;
  /** Rejects the caller's promise, for a refusal or a shutdown. */
  reject(error: Error): void;
}

const sizeOfJob = ({ input, signal }: Submission): number =>
  input.length + (signal?.data.length ?? 0) + COMMAND_OVERHEAD;

function sizeOf(command: Command): number {
  switch (command.kind) {
    case "submit":
      return command.jobs.reduce((size, job) => size + sizeOfJob(job), 0);
    case "admitStored":
      return command.submissions.reduce((size, { job }) => size + sizeOfJob(job), 0);
    case "sendToJob":
      return COMMAND_OVERHEAD + ("data" in command.message ? command.message.data.length : 0);
    case "reportOnTask": {
      const { progress = "", checkpoint = "", chunks = [], end } = command.report;
      const values = [progress, checkpoint, ...chunks, ...Object.values(typeof end === "object" ? end : {})];
      return values.reduce((size: number, value) => size + String(value).length, COMMAND_OVERHEAD);
    }
    case "putProgram":
      return COMMAND_OVERHEAD + command.source.length;
    case "findSubmission":
    case "retry":
    case "delete":
    case "putSchedule":
    case "pauseSchedule":
    case "triggerSchedule":
    case "deleteSchedule":
    case "retireProgram":
    case "readPrograms":
    case "claimTasks":
    case "noteWorkers":
    case "setLimit":
    case "setRecord":
    case "pauseType":
      return COMMAND_OVERHEAD;
  }
}

/** Makes the error for a request that arrives during shutdown. */
export function shuttingDown(): StepwellError {
  return new StepwellError("unavailable", "The service is shutting down; try again shortly.");
}

/** The HTTP thread's client of the engine: it sends commands and matches the responses to them. */
export class EngineClient {
  /** False from a failed commit until the next good one. */
  isStoreHealthy = true;
  onWatchUpdate: (update: WatchUpdate) => void = () => {};
  onPrograms: (update: ProgramUpdate) => void = () => {};
  onQueues: (update: QueueUpdate) => void = (update) => this.workers.update(update);
  readonly workers = new Workers((kind, given) => this.request(kind, given));
  readonly #channel: Channel<ServerToEngine, EngineToServer>;
  readonly #pending = new TurnoverMap<number, PendingRequest>();
  readonly #budget: ByteBudget;
  readonly #sendPacked: (command: PackedSubmit) => void;
  #lastRequest = 0;
  #isClosed = false;

  /** `sendPacked` takes a large batch to an engine on another thread. By default it is unpacked here. */
  constructor(
    channel: Channel<ServerToEngine, EngineToServer>,
    budget: ByteBudget = new ByteBudget(),
    sendPacked: (command: PackedSubmit) => void = (command) => channel.send(unpackSubmit(command)),
  ) {
    this.#budget = budget;
    this.#sendPacked = sendPacked;
    this.#channel = channel;
    channel.listen((message) => this.#receive(message));
  }

  /** Sends a command, and resolves with its response once its effect is on disk. Rejects if it is refused. */
  request<Name extends CommandName>(
    kind: Name,
    given: Commands[Name]["given"],
  ): Promise<Commands[Name]["response"]> {
    const request = ++this.#lastRequest;
    // TypeScript cannot tie `given` to `kind` through a type parameter.
    const command = { kind, request, ...given } as Command;
    return new Promise((resolve, reject) => {
      this.#expect({ request, size: sizeOf(command), resolve, reject });
      this.#channel.send(command);
    });
  }

  /** Sends the command `submit`, with jobs that may be packed. Their bytes are then taken away. */
  submit(
    jobs: Submission[] | PackedJobs,
    idempotency?: Idempotency,
  ): Promise<Commands["submit"]["response"]> {
    if (Array.isArray(jobs)) return this.request("submit", { jobs, idempotency });
    const request = ++this.#lastRequest;
    return new Promise((resolve, reject) => {
      const onResponse: (response: Commands["submit"]["response"]) => void = resolve;
      this.#expect({ request, size: jobs.bytes.length, resolve: onResponse, reject });
      this.#sendPacked({ request, bytes: jobs.bytes, idempotency });
    });
  }

  /** Starts, changes or ends a watch. Its updates arrive through `onWatchUpdate`. */
  watch(message: WatchMessage): void {
    if (!this.#isClosed) this.#channel.send(message);
  }

  /** Refuses new commands, and ends workers' polls. Commands under way still get their responses. */
  close(): void {
    this.#isClosed = true;
    this.workers.close();
  }

  /** Rejects every command that has no response yet. Call it when the engine has ended. */
  failPending(): void {
    for (const { request } of [...this.#pending.values()]) this.#take(request)?.reject(shuttingDown());
  }

  /** Takes room for a command, and keeps it until its response. Throws if it may not be sent. */
  #expect(pending: PendingRequest): void {
    if (this.#isClosed) throw shuttingDown();
    pending.size = this.#budget.take(pending.size);
    this.#pending.set(pending.request, pending);
  }

  #receive(message: EngineToServer): void {
    switch (message.kind) {
      case "response":
        this.#take(message.request)?.resolve(message.response);
        break;
      case "refusal":
        this.#take(message.request)?.reject(new StepwellError(message.code, message.message));
        break;
      case "storeHealth":
        this.isStoreHealthy = message.healthy;
        break;
      case "programs":
        this.onPrograms(message);
        break;
      case "tasksReady":
      case "peerWorkers":
        this.onQueues(message);
        break;
      default:
        // This compiles only while all other kinds are a `WatchUpdate`.
        this.onWatchUpdate(message);
    }
  }

  #take(request: number): PendingRequest | undefined {
    const pending = this.#pending.get(request);
    this.#pending.delete(request);
    this.#budget.giveBack(pending?.size ?? 0);
    return pending;
  }
}

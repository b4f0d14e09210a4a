import { StepwellError } from "../model/errors.js";
import type {
  Command,
  CommandName,
  Commands,
  EngineToServer,
  ServerToEngine,
  WatchMessage,
  WatchUpdate,
} from "../model/messages/server.js";
import type { ProgramUpdate } from "../model/program.js";
import type { Channel } from "../platform/channel.js";
import { TurnoverMap } from "../platform/turnover-map.js";

/** The most text that may be on its way to the disk. Beyond it, commands are refused as `overloaded`. */
const MAX_SIZE_UNDER_WAY = 128 * 1024 * 1024;
const COMMAND_OVERHEAD = 1024;

interface PendingRequest {
  request: number;
  size: number;
  /** Fulfils the caller's promise with the engine's response. */
  resolve(response: Commands[CommandName]["response"]): void;
  /** Rejects the caller's promise, for a refusal or a shutdown. */
  reject(error: Error): void;
}

function sizeOf(command: Command): number {
  switch (command.kind) {
    case "submit":
      return command.jobs.reduce((size, job) => size + job.input.length + COMMAND_OVERHEAD, 0);
    case "sendToJob":
      return COMMAND_OVERHEAD + ("data" in command.message ? command.message.data.length : 0);
    case "putProgram":
      return COMMAND_OVERHEAD + command.source.length;
    case "findSubmission":
    case "retry":
    case "delete":
    case "putSchedule":
    case "deleteSchedule":
    case "retireProgram":
    case "readPrograms":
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
  readonly #channel: Channel<ServerToEngine, EngineToServer>;
  readonly #pending = new TurnoverMap<number, PendingRequest>();
  #lastRequest = 0;
  #sizeUnderWay = 0;
  #isClosed = false;

  constructor(channel: Channel<ServerToEngine, EngineToServer>) {
    this.#channel = channel;
    channel.listen((message) => this.#receive(message));
  }

  /** Sends a command, and resolves with its response once its effect is on disk. Rejects if it is refused. */
  request<Name extends CommandName>(
    kind: Name,
    given: Commands[Name]["given"],
  ): Promise<Commands[Name]["response"]> {
    if (this.#isClosed) return Promise.reject(shuttingDown());
    const request = ++this.#lastRequest;
    // TypeScript cannot tie `given` to `kind` through a type parameter.
    const command = { kind, request, ...given } as Command;
    const size = sizeOf(command);
    if (this.#sizeUnderWay + size > MAX_SIZE_UNDER_WAY && this.#pending.size > 0) {
      return Promise.reject(
        new StepwellError(
          "overloaded",
          "Writes are coming faster than the store takes them; try again shortly.",
        ),
      );
    }
    this.#sizeUnderWay += size;
    this.#channel.send(command);
    return new Promise((resolve, reject) => this.#pending.set(request, { request, size, resolve, reject }));
  }

  /** Starts, changes or ends a watch. Its updates arrive through `onWatchUpdate`. */
  watch(message: WatchMessage): void {
    if (!this.#isClosed) this.#channel.send(message);
  }

  /** Refuses new commands. Those under way still get their responses. */
  close(): void {
    this.#isClosed = true;
  }

  /** Rejects every command that has no response yet. Call it when the engine has ended. */
  failPending(): void {
    for (const { request } of [...this.#pending.values()]) this.#take(request)?.reject(shuttingDown());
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
      default:
        // This compiles only while all other kinds are a `WatchUpdate`.
        this.onWatchUpdate(message);
    }
  }

  #take(request: number): PendingRequest | undefined {
    const pending = this.#pending.get(request);
    this.#pending.delete(request);
    this.#sizeUnderWay -= pending?.size ?? 0;
    return pending;
  }
}

import { StepwellError } from "../model/errors.js";
import type {
  Command,
  CommandName,
  Commands,
  EngineToServer,
  News,
  ServerToEngine,
  WatchMessage,
} from "../model/messages/server.js";
import type { ProgramNews } from "../model/program.js";
import type { Channel } from "../platform/channel.js";
import { TurnoverMap } from "../platform/turnover-map.js";

/** The most text that may be on its way to the disk. Beyond it clients are told to slow down. */
const MOST_SIZE_UNDER_WAY = 128 * 1024 * 1024;
const COMMAND_OVERHEAD = 1024;

interface Asked {
  request: number;
  size: number;
  resolve(answer: Commands[CommandName]["answer"]): void;
  reject(error: Error): void;
}

function sizeOf(command: Command): number {
  if (command.kind === "putProgram") return COMMAND_OVERHEAD + command.source.length;
  if (command.kind === "submit")
    return command.jobs.reduce((size, job) => size + job.input.length + COMMAND_OVERHEAD, 0);
  return (
    COMMAND_OVERHEAD + (command.kind === "tell" && "data" in command.letter ? command.letter.data.length : 0)
  );
}

export function shuttingDown(): StepwellError {
  return new StepwellError("unavailable", "The service is shutting down; try again shortly.");
}

/** The HTTP thread's side of its talk with the engine. */
export class EngineClient {
  /** False from a failed commit until the next good one. */
  isStoreHealthy = true;
  onNews: (news: News) => void = () => {};
  onPrograms: (news: ProgramNews) => void = () => {};
  readonly #channel: Channel<ServerToEngine, EngineToServer>;
  readonly #asked = new TurnoverMap<number, Asked>();
  #lastRequest = 0;
  #sizeUnderWay = 0;
  #isClosed = false;

  constructor(channel: Channel<ServerToEngine, EngineToServer>) {
    this.#channel = channel;
    channel.listen((message) => this.#receive(message));
  }

  /** Resolves once the command's effect is on disk. */
  ask<Name extends CommandName>(
    kind: Name,
    given: Commands[Name]["given"],
  ): Promise<Commands[Name]["answer"]> {
    if (this.#isClosed) return Promise.reject(shuttingDown());
    const request = ++this.#lastRequest;
    // TypeScript cannot tie `given` to `kind` through a type parameter.
    const command = { kind, request, ...given } as Command;
    const size = sizeOf(command);
    if (this.#sizeUnderWay + size > MOST_SIZE_UNDER_WAY && this.#asked.size > 0) {
      return Promise.reject(
        new StepwellError(
          "overloaded",
          "Writes are coming faster than the store takes them; try again shortly.",
        ),
      );
    }
    this.#sizeUnderWay += size;
    this.#channel.send(command);
    return new Promise((resolve, reject) => this.#asked.set(request, { request, size, resolve, reject }));
  }

  watch(message: WatchMessage): void {
    if (!this.#isClosed) this.#channel.send(message);
  }

  /** Refuses new commands. Those under way are still answered. */
  close(): void {
    this.#isClosed = true;
  }

  /** For when the engine has ended. */
  failUnanswered(): void {
    for (const { request } of [...this.#asked.values()]) this.#take(request)?.reject(shuttingDown());
  }

  #receive(message: EngineToServer): void {
    if (message.kind === "answer") this.#take(message.request)?.resolve(message.answer);
    else if (message.kind === "refusal")
      this.#take(message.request)?.reject(new StepwellError(message.code, message.message));
    else if (message.kind === "storeHealth") this.isStoreHealthy = message.healthy;
    else if (message.kind === "programs") this.onPrograms(message);
    else this.onNews(message);
  }

  #take(request: number): Asked | undefined {
    const asked = this.#asked.get(request);
    this.#asked.delete(request);
    this.#sizeUnderWay -= asked?.size ?? 0;
    return asked;
  }
}

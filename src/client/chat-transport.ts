// `chatTransport`, which feeds the AI SDK's `useChat` from a job's stream. It fits the SDK's types without importing them.
import { ChatMessage, type MessageChunk, ResetOutOfReach } from "./chat-message.js";
import { RequestError } from "./errors.js";
import { followStream } from "./follow.js";
import { type ClientOptions, Transport } from "./transport.js";

/** The job that writes an answer, and a token that can read its stream, if the transport's own cannot. */
export interface ChatJob {
  id: string;
  token?: string;
}

/** What `useChat` sends. */
export interface ChatRequest<Message> {
  chatId: string;
  messages: Message[];
  trigger: "submit-message" | "regenerate-message";
  messageId: string | undefined;
  abortSignal: AbortSignal | undefined;
  body?: object;
  metadata?: unknown;
}

interface ChatStorage {
  getItem(key: string): string | null;
  setItem(key: string, value: string): void;
  removeItem(key: string): void;
}

export interface ChatTransportOptions<Message> extends ClientOptions {
  /** Has a job submitted for these messages, as a rule by your own server. */
  start(request: ChatRequest<Message>): ChatJob | Promise<ChatJob>;
  /** Gives the job that is answering in this chat, if any is. The default is the one that this tab has remembered. */
  resume?(chatId: string): ChatJob | null | undefined | Promise<ChatJob | null | undefined>;
  /** Where a chat's job and token are remembered until its answer ends. The default is `sessionStorage`. */
  storage?: ChatStorage;
}

/** A `ChatTransport` of the AI SDK. Its streams are of `UIMessageChunk`s, which `never` fits. */
export interface JobChatTransport<Message> {
  readonly resumeStreamIsReplay: true;
  sendMessages(request: ChatRequest<Message>): Promise<ReadableStream<never>>;
  reconnectToStream(request: {
    chatId: string;
    abortSignal?: AbortSignal;
  }): Promise<ReadableStream<never> | null>;
  /** Cancels the job that is answering in this chat, if any is. `useChat`'s `stop` only stops reading. */
  cancel(chatId: string): Promise<void>;
}

interface Answer extends ChatJob {
  /** Set if it continues a message. Otherwise the message has the job's id. */
  messageId?: string;
  isFlat?: boolean;
}

/** Remembers each chat's answer. A browser may refuse storage, and then only a reload forgets. */
class Answers {
  readonly #inMemory = new Map<string, Answer | undefined>();
  readonly #storage: () => ChatStorage;

  constructor(storage: ChatStorage | undefined) {
    this.#storage = () => storage ?? Reflect.get(globalThis, "sessionStorage");
  }

  get(chatId: string): Answer | undefined {
    if (this.#inMemory.has(chatId)) return this.#inMemory.get(chatId);
    try {
      return JSON.parse(this.#storage().getItem(`stepwell chat ${chatId}`) ?? "");
    } catch {
      return undefined;
    }
  }

  set(chatId: string, answer: Answer | undefined): void {
    this.#inMemory.set(chatId, answer);
    try {
      if (answer) this.#storage().setItem(`stepwell chat ${chatId}`, JSON.stringify(answer));
      else this.#storage().removeItem(`stepwell chat ${chatId}`);
    } catch {
      // It is in memory.
    }
  }
}

function toReadable(
  read: (signal: AbortSignal) => AsyncGenerator<MessageChunk>,
  signal?: AbortSignal,
): ReadableStream<never> {
  const reading = new AbortController();
  if (signal?.aborted) reading.abort(signal.reason);
  signal?.addEventListener("abort", () => reading.abort(signal.reason), { signal: reading.signal });
  const chunks = read(reading.signal);
  return new ReadableStream<never>({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value as never);
    },
    cancel: () => reading.abort(),
  });
}

/**
 * Makes a transport for the AI SDK's `useChat`. The job's tasks write strings, or the SDK's own UI message chunks. A
 * failed attempt's are taken off the page, and with `resume: true` a reload goes on with the answer.
 *
 * @example
 * const transport = chatTransport({
 *   url: "https://jobs.example.com",
 *   start: async ({ messages }) => (await fetch("/chat", { method: "POST", body: JSON.stringify(messages) })).json(),
 * });
 */
export function chatTransport<Message extends { id: string; role: string }>(
  options: ChatTransportOptions<Message>,
): JobChatTransport<Message> {
  const answers = new Answers(options.storage);
  const transportOf = ({ token = options.token }: ChatJob): Transport => new Transport({ ...options, token });

  async function current(chatId: string): Promise<Answer | undefined> {
    const known = answers.get(chatId);
    if (!options.resume) return known;
    const job = await options.resume(chatId);
    return job ? { ...(known?.id === job.id && known), ...job } : undefined;
  }

  async function* read(chatId: string, answer: Answer, signal: AbortSignal): AsyncGenerator<MessageChunk> {
    const replace = (next?: Answer): unknown =>
      answers.get(chatId)?.id === answer.id && answers.set(chatId, next);
    const message = new ChatMessage(answer.isFlat ?? false);
    let hasStarted = false;
    try {
      for await (const entry of followStream(transportOf(answer), answer.id, { signal })) {
        if (!hasStarted)
          yield* [{ type: "start", messageId: answer.messageId ?? answer.id }, { type: "start-step" }];
        hasStarted = true;
        if ("end" in entry) replace();
        yield* message.take(entry);
      }
    } catch (error) {
      if (error instanceof ResetOutOfReach) replace({ ...answer, isFlat: true });
      // The job is gone or the token has expired, so the next reload would fail in the same way.
      else if (error instanceof RequestError && !error.isTransient) replace();
      throw error;
    }
  }

  function open(chatId: string, answer: Answer, abortSignal: AbortSignal | undefined): ReadableStream<never> {
    answers.set(chatId, answer);
    return toReadable((signal) => read(chatId, answer, signal), abortSignal);
  }

  return {
    resumeStreamIsReplay: true,
    async sendMessages(request) {
      const last = request.messages.at(-1);
      const continues = request.trigger === "submit-message" && last?.role === "assistant";
      const messageId = continues ? (request.messageId ?? last.id) : undefined;
      const { id, token } = await options.start(request);
      if (typeof id !== "string")
        throw new TypeError("chatTransport's `start` must give the job's { id, token }.");
      return open(request.chatId, { id, token, messageId }, request.abortSignal);
    },
    async reconnectToStream({ chatId, abortSignal }) {
      const answer = await current(chatId);
      return answer ? open(chatId, answer, abortSignal) : null;
    },
    async cancel(chatId) {
      const answer = await current(chatId);
      if (!answer) return;
      await transportOf(answer).text({ method: "POST", path: ["jobs", answer.id, "cancel"] });
      if (answers.get(chatId)?.id === answer.id) answers.set(chatId, undefined);
    },
  };
}

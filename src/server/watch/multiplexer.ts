import type { WebSocket } from "@fastify/websocket";
import { z } from "zod";
import { check, nameSchema } from "../../model/check.js";
import { jobNotFound, messageOf, StepwellError } from "../../model/errors.js";
import { JOB_ID } from "../../model/job-id.js";
import { limits } from "../../model/limits.js";
import { withStreamId } from "../../model/stream.js";
import type { StoreReader } from "../../store/reader.js";
import type { WatcherConnection } from "./connection.js";
import type { Hub } from "./hub.js";
import type { Followed } from "./logs.js";
import type { SubscriptionEnd } from "./subscription.js";
import { sendOrClose } from "./topics.js";

const requestShape = {
  job: nameSchema.optional(),
  stream: nameSchema.optional(),
  after: z.int().min(0).optional(),
  topic: z.enum(["jobs", "stats"]).optional(),
  type: nameSchema.optional(),
  key: nameSchema.optional(),
  tag: nameSchema.optional(),
};

const requestSchema = z
  .strictObject({ op: z.enum(["subscribe", "unsubscribe"]), ...requestShape })
  .refine(
    ({ job, stream, topic }) => [job, stream, topic].filter((each) => each !== undefined).length === 1,
    "give one of `job`, `stream` and `topic`",
  )
  .refine(
    ({ topic, after }) => topic === undefined || after === undefined,
    "`after` goes only with `job` or `stream`",
  )
  .refine(
    ({ topic, type, key, tag }) => topic === "jobs" || (type ?? key ?? tag) === undefined,
    "`type` goes only with the topic `jobs`, as do `key` and `tag`",
  );

type Fields = Omit<z.output<typeof requestSchema>, "op">;

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new StepwellError(
      "invalid_body",
      `The frame is not JSON (${messageOf(error)}); send one object with an \`op\`.`,
    );
  }
}

/** Gives enough of an invalid request for its sender to know which one is meant. */
function fieldsOf(request: unknown): object {
  const entries = Object.entries(typeof request === "object" ? (request ?? {}) : {});
  return Object.fromEntries(
    entries.filter(([name, value]) => Object.hasOwn(requestShape, name) && typeof value !== "object"),
  );
}

/** Serves one client of `/events`, with all its subscriptions. */
export class Multiplexer {
  readonly #watcher: WatcherConnection;
  readonly #hub: Hub;
  readonly #reader: StoreReader;
  /** How to stop each subscription. */
  readonly #stops = new Map<string, () => void>();

  constructor(watcher: WatcherConnection, hub: Hub, reader: StoreReader) {
    this.#watcher = watcher;
    this.#hub = hub;
    this.#reader = reader;
    watcher.onClose(() => {
      for (const name of this.#stops.keys()) this.#stop(name);
    });
  }

  /** Handles the client's frames one at a time, so responses keep their order. The socket is paused while any waits. */
  listen(socket: WebSocket): void {
    let last = Promise.resolve();
    socket.on("message", (frame) => {
      socket.pause();
      const handled = last.then(async () => {
        await this.#receive(String(frame));
        if (last === handled) socket.resume();
      });
      last = handled;
    });
  }

  /** Handles one frame. It never rejects: an error is sent to the client. */
  async #receive(text: string): Promise<void> {
    let request: unknown;
    try {
      request = parse(text);
      const { op, ...fields } = check(requestSchema, request);
      const name = JSON.stringify([
        fields.job,
        fields.stream,
        fields.topic,
        fields.type,
        fields.key,
        fields.tag,
      ]);
      this.#stop(name);
      if (op === "subscribe") await this.#subscribe(name, fields);
      else this.#respond({ op: "unsubscribed", ...fields });
    } catch (error) {
      // A refusal would end the subscription for good, though it may only be resuming.
      if (error instanceof StepwellError && error.code === "unavailable") this.#watcher.close("tryAgain");
      else this.#refuse(fieldsOf(request), error);
    }
  }

  async #subscribe(name: string, fields: Fields): Promise<void> {
    const { stream, job = stream, after = 0, topic, type, key, tag } = fields;
    if (this.#stops.size >= limits.subscriptionsPerSocket) {
      const message = `A socket may have ${limits.subscriptionsPerSocket} subscriptions; unsubscribe, or open another.`;
      throw new StepwellError("too_large", message);
    }
    const id = job === undefined ? "" : await this.#hub.resolveId(job);
    if (job !== undefined && !(JOB_ID.test(id) && (await this.#reader.events(id, Number.MAX_SAFE_INTEGER))))
      throw jobNotFound(job);
    this.#respond({ op: "subscribed", ...fields });
    if (this.#watcher.isClosed) return;

    const { topics } = this.#hub;
    if (job === undefined) {
      this.#stops.set(
        name,
        topic === "jobs"
          ? topics.subscribeToJobs(this.#watcher, { type, key, tag })
          : topics.subscribeToStats(this.#watcher),
      );
      return;
    }
    const onEnd = (end: SubscriptionEnd): void => {
      this.#stops.delete(name);
      if (end === "gone") this.#refuse(fields, jobNotFound(job));
      if (end === "tryAgain") this.#watcher.close(end);
    };
    // The client tells its subscriptions apart by the id that it gave.
    const followed: Followed = { log: stream === undefined ? "events" : "stream", jobId: id, after };
    if (stream !== undefined) followed.view = (json) => withStreamId(json, job);
    else if (id !== job) followed.view = (json) => json.replace(id, job);
    this.#stops.set(name, this.#hub.subscribe(followed, this.#watcher, onEnd));
  }

  #stop(name: string): void {
    this.#stops.get(name)?.();
    this.#stops.delete(name);
  }

  #refuse(fields: object, error: unknown): void {
    this.#respond({
      op: "error",
      ...fields,
      code: error instanceof StepwellError ? error.code : "internal",
      detail: messageOf(error),
    });
  }

  #respond(response: object): void {
    sendOrClose(this.#watcher, [{ json: JSON.stringify(response) }]);
  }
}

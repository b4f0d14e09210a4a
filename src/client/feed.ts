import type { JobChange, JobEvent, Problem, StatsFrame, StreamEntry } from "../model/wire.js";
import { RequestError } from "./errors.js";
import { isLastEvent } from "./follow.js";
import { type FeedStatus, ReconnectingSocket } from "./reconnecting-socket.js";

export interface FeedOptions {
  /** Called when the connection's status changes. Topics have no replay, so reload their data on `connected`. */
  onStatus?: (status: FeedStatus) => void;
}

export interface SubscribeOptions {
  /** Called if the service refuses the subscription or the job is deleted, either of which ends it. */
  onError?: (error: RequestError) => void;
}

export type Unsubscribe = () => void;

interface Subject {
  job?: string;
  stream?: string;
  topic?: "jobs" | "stats";
  type?: string;
  key?: string;
  tag?: string;
}

/** The service's response to a `subscribe` or an `unsubscribe`. */
type ControlFrame = Subject &
  ({ op: "subscribed" | "unsubscribed" } | ({ op: "error" } & Pick<Problem, "code" | "detail">));
type DataFrame = JobEvent | (StreamEntry & { stream: string }) | JobChange | StatsFrame;

interface Listener extends SubscribeOptions {
  /** For a job or a stream: the last `seq` that this listener has had. */
  after?: number;
  /** Called with each frame of the subscription, including job events that this listener has already had. */
  deliver(frame: DataFrame): void;
}

/** The service keeps one subscription for each subject, so its listeners share that. */
interface SharedSubscription {
  subject: Subject;
  listeners: Set<Listener>;
}

const nameOf = ({ job, stream, topic, type, key, tag }: Subject): string =>
  JSON.stringify([job, stream, topic, type, key, tag]);

/** Gives every subject that a frame belongs to. The service sends a change once, however many filters it matches. */
function subjectsOf(frame: DataFrame): Subject[] {
  if ("stream" in frame) return [{ stream: frame.stream }];
  if ("seq" in frame) return [{ job: frame.job }];
  if (frame.topic === "stats") return [{ topic: "stats" }];
  const keys = frame.key == null ? [undefined] : [undefined, frame.key];
  return [undefined, frame.type].flatMap((type) =>
    keys.flatMap((key) =>
      [undefined, ...(frame.tags ?? [])].map((tag): Subject => ({ topic: "jobs", type, key, tag })),
    ),
  );
}

/** Carries many subscriptions over one websocket. It reconnects by itself, and events and streams resume with no gap. */
export class Feed {
  readonly #socket: ReconnectingSocket;
  readonly #subscriptions = new Map<string, SharedSubscription>();

  constructor(url: string, { onStatus }: FeedOptions) {
    this.#socket = new ReconnectingSocket(url, {
      onStatus: (status) => {
        if (status === "connected") for (const each of this.#subscriptions.values()) this.#subscribe(each);
        onStatus?.(status);
      },
      onFrame: (text) => this.#receive(JSON.parse(text)),
      probe: () => this.#socket.send({ op: "unsubscribe", job: "none" }),
    });
  }

  /** The connection's current status. `onStatus` is called whenever it changes. */
  get status(): FeedStatus {
    return this.#socket.status;
  }

  /** Subscribes to one job's events, each once and in order, to the last. Returns a function that unsubscribes. */
  onJob(
    id: string,
    listen: (event: JobEvent) => void,
    { after = 0, onError }: SubscribeOptions & { after?: number } = {},
  ): Unsubscribe {
    return this.#follow({ job: id.toLowerCase() }, listen, isLastEvent, { after, onError });
  }

  /** Subscribes to the entries of one job's stream, each once and in order, to its `end`. */
  onStream<Chunk = unknown>(
    id: string,
    listen: (entry: StreamEntry<Chunk>) => void,
    { after = 0, onError }: SubscribeOptions & { after?: number } = {},
  ): Unsubscribe {
    return this.#follow<StreamEntry<Chunk> & { stream?: string }>(
      { stream: id.toLowerCase() },
      ({ stream: _stream, ...entry }) => listen(entry),
      (entry) => "end" in entry,
      { after, onError },
    );
  }

  /** Subscribes to the changes of state of all jobs, or of those that match. Changes while disconnected are lost. */
  onJobs(
    listen: (change: JobChange) => void,
    { type, key, tag, onError }: SubscribeOptions & Pick<Subject, "type" | "key" | "tag"> = {},
  ): Unsubscribe {
    const deliver = (frame: DataFrame): unknown =>
      "topic" in frame && frame.topic === "jobs" && listen(frame);
    return this.#listen({ topic: "jobs", type, key, tag }, { deliver, onError });
  }

  /** Subscribes to the service's stats, which come once a second. Returns a function that unsubscribes. */
  onStats(listen: (stats: StatsFrame) => void, { onError }: SubscribeOptions = {}): Unsubscribe {
    const deliver = (frame: DataFrame): unknown =>
      "topic" in frame && frame.topic === "stats" && listen(frame);
    return this.#listen({ topic: "stats" }, { deliver, onError });
  }

  /** Ends every subscription and closes the websocket. The feed does not reconnect. */
  close(): void {
    this.#subscriptions.clear();
    this.#socket.close();
  }

  #follow<Item extends { seq: number }>(
    subject: Subject,
    listen: (item: Item) => void,
    isLast: (item: Item) => boolean,
    { after, onError }: SubscribeOptions & { after: number },
  ): Unsubscribe {
    const listener = {
      after,
      onError,
      deliver: (frame: object): void => {
        const item = frame as Item;
        // The shared subscription starts again whenever a listener joins, so it may be behind or ahead of this one.
        if (item.seq !== listener.after + 1) return;
        listener.after = item.seq;
        if (isLast(item)) unsubscribe();
        listen(item);
      },
    };
    const unsubscribe = this.#listen(subject, listener);
    return unsubscribe;
  }

  #listen(subject: Subject, listener: Listener): Unsubscribe {
    const name = nameOf(subject);
    const subscription = this.#subscriptions.get(name) ?? { subject, listeners: new Set() };
    const { listeners } = subscription;
    this.#subscriptions.set(name, subscription);
    listeners.add(listener);
    if (listeners.size === 1 || subject.topic === undefined) this.#subscribe(subscription);
    return () => {
      if (!listeners.delete(listener) || listeners.size > 0) return;
      this.#subscriptions.delete(name);
      this.#socket.send({ op: "unsubscribe", ...subject });
    };
  }

  #subscribe({ subject, listeners }: SharedSubscription): void {
    const cursors = [...listeners].flatMap(({ after }) => after ?? []);
    const after = cursors.length > 0 ? Math.min(...cursors) : undefined;
    this.#socket.send({ op: "subscribe", ...subject, after });
  }

  #receive(frame: DataFrame | ControlFrame): void {
    if ("op" in frame) {
      if (frame.op === "error") this.#end(frame, new RequestError(frame.code, frame.detail));
      return;
    }
    for (const subject of subjectsOf(frame)) {
      for (const listener of this.#subscriptions.get(nameOf(subject))?.listeners ?? [])
        listener.deliver(frame);
    }
  }

  #end(subject: Subject, error: RequestError): void {
    const listeners = this.#subscriptions.get(nameOf(subject))?.listeners ?? new Set();
    const ended = [...listeners];
    listeners.clear();
    this.#subscriptions.delete(nameOf(subject));
    for (const { onError } of ended) onError?.(error);
  }
}

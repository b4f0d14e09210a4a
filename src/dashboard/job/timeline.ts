// Turns a job's events into the rows of its timeline, at a cost per event that does not grow with their number.
//
// Events do not say which occurrence of a step they belong to, so where several of one name are open at once, an
// event goes to the one whose times fit it best.

import type { JobEvent } from "../../client/index.js";
import type { BeganData, StepData } from "../../model/event.js";
import { categoryOf, type StepKind } from "../../model/step-kinds.js";
import type { Wait } from "../../model/wait.js";
import { preview, shorten } from "../format.js";
import { MAX_FOLDS, MIN_FOLD_MS, Scale, type TimeRange } from "./scale.js";

/** How far a search for a row goes. Past it a row is still right, but may be paired or placed less well. */
const SEARCH_ROWS = 200;
/** `waitingFor` lists this many of a kind at most, so only a shorter list is known to be complete. */
const MAX_LISTED = 5;
/** Rows that start this close keep the order of their events, since a start is estimated from a commit's time. */
const SAME_START_MS = 25;
/** A task gets its `began` event after a second, so an attempt that was clearly shorter has no row yet. */
const MIN_SLOW_MS = 900;
const SUMMARY_LENGTH = 160;
const QUEUED_AND_PAUSED = [key("queue", "Queued"), key("pause", "Paused")];

export type Tone = "queued" | "paused" | "running" | "waiting" | "succeeded" | "failed" | "cancelled";

export interface Span {
  start: number;
  /** Undefined while it lasts. */
  end: number | undefined;
  tone: Tone;
}

export interface Row {
  name: string;
  kind: StepKind | "queue" | "pause" | "received" | "cancel";
  /** One for each attempt, and for each delay between two. */
  spans: Span[];
  /** The `seq` of each event that belongs to it. */
  seqs: number[];
  start: number;
  tone: Tone;
  failures: number;
  summary: string;
  /** When a sleep, a wait for a signal or a retry's delay is due to end. */
  until?: number;
  /** The job that it started. */
  job?: string;
  /** Whether a retry carried it over from the original job. */
  isKept: boolean;
}

export const endOf = (row: Row): number | undefined => row.spans.at(-1)?.end;

/** The rows of one job's timeline, built one event at a time. */
export class Timeline {
  /** In the order of their starts. */
  readonly rows: Row[] = [];
  /** The names of the steps that have ended, which a retry can resume from. */
  readonly stepNames = new Set<string>();
  hasChildren = false;
  submittedAt = 0;
  /** The time of the latest event. */
  latestAt = 0;
  /** The rows that have not ended, by kind and name. */
  readonly #open = new Map<string, Set<Row>>();
  /** Those of them whose attempt is under way. */
  readonly #running = new Set<Row>();
  readonly #children = new Map<string, Row>();
  /** By name, the children that have ended and whose step's event is still to come. */
  readonly #unclaimed = new Map<string, number>();
  /** The first few long periods in which the job was idle and had no child running. */
  readonly #waits: TimeRange[] = [];
  #isIdle = false;

  /** The scale from the job's submission to `end`. */
  scaleTo(end: number): Scale {
    const waits = this.#isIdle ? [...this.#waits, { start: this.latestAt, end }] : this.#waits;
    return new Scale({ start: this.submittedAt, end: Math.max(end, this.latestAt) }, waits);
  }

  /** Updates the rows with the job's next event. Events must come in order. */
  add(event: JobEvent): void {
    const at = Date.parse(event.at);
    const { seq } = event;
    this.#passTime(event, at);
    switch (event.event) {
      case "submitted":
        this.submittedAt = at;
        this.#begin("queue", "Queued", at, "queued").seqs.push(seq);
        break;
      case "started":
      case "resumed":
        this.#interrupt(at);
        this.#endAll(at, QUEUED_AND_PAUSED);
        break;
      case "paused":
        this.#interrupt(at);
        this.#endAll(at, QUEUED_AND_PAUSED);
        this.#begin("pause", "Paused", at, "paused").seqs.push(seq);
        break;
      case "waiting":
        // A child whose step has had no event by now has lost a race, and will have none.
        this.#unclaimed.clear();
        this.#interrupt(at);
        this.#reconcile(event.data.waitingFor, at, seq);
        break;
      case "began":
        if (event.data.since !== undefined) this.#inFlight(event.data, Date.parse(event.data.since), seq);
        else if (!event.data.isKept) this.#began(event.data, at, seq);
        break;
      case "step":
        this.#step(event.data, at, seq);
        break;
      case "child": {
        const row = this.#children.get(event.data.id);
        if (!row) break;
        this.#children.delete(event.data.id);
        this.#unclaimed.set(row.name, (this.#unclaimed.get(row.name) ?? 0) + 1);
        this.#end(
          row,
          at,
          event.data.state,
          summaryOf({ result: event.data.output, error: event.data.error }),
        );
        row.seqs.push(seq);
        break;
      }
      case "signal":
        this.#mark("received", event.data.name, at, seq, "queued", preview(event.data.body));
        break;
      case "cancelling":
        this.#endAll(at);
        this.#mark(
          "cancel",
          event.data.reason === "timeout" ? "Timed out" : "Cancelled",
          at,
          seq,
          "cancelled",
          "",
        );
        break;
      case "succeeded":
      case "failed":
      case "cancelled":
        this.#endAll(at);
        break;
      case "worker":
      case "merged":
      case "runNow":
      case "progress":
      case "log":
        break;
      default:
        event satisfies never;
    }
  }

  #passTime({ event }: JobEvent, at: number): void {
    if (this.#isIdle && at - this.latestAt >= MIN_FOLD_MS && this.#waits.length <= MAX_FOLDS) {
      this.#waits.push({ start: this.latestAt, end: at });
    }
    this.latestAt = Math.max(this.latestAt, at);
    if (event === "submitted" || event === "paused") this.#isIdle = true;
    else if (event === "waiting") this.#isIdle = this.#children.size === 0;
    else if (event === "started" || event === "resumed") this.#isIdle = false;
  }

  #begin(kind: Row["kind"], name: string, start: number, tone: Tone, isKept = false): Row {
    const row: Row = {
      name,
      kind,
      spans: [{ start, end: undefined, tone }],
      seqs: [],
      start,
      tone,
      failures: 0,
      summary: "",
      isKept,
    };
    // A task has no event until it ends or has run for a second, which may be after rows that started later.
    let index = this.rows.length;
    const min = Math.max(index - SEARCH_ROWS, 1);
    while (index > min && (this.rows[index - 1]?.start ?? 0) > start + SAME_START_MS) index--;
    this.rows.splice(index, 0, row);
    this.#open.set(key(kind, name), this.#openOf(kind, name).add(row));
    return row;
  }

  #openOf(kind: Row["kind"], name: string): Set<Row> {
    return this.#open.get(key(kind, name)) ?? new Set();
  }

  #end(row: Row, at: number, tone: Tone, summary: string): void {
    const span = row.spans.at(-1);
    if (span) Object.assign(span, { end: at, tone });
    Object.assign(row, { tone, summary, until: undefined });
    this.#running.delete(row);
    if (tone === "failed") row.failures++;
    const open = this.#openOf(row.kind, row.name);
    open.delete(row);
    if (open.size === 0) this.#open.delete(key(row.kind, row.name));
  }

  /** Ends rows that get no event of their own: the job has continued without them. */
  #endAll(
    at: number,
    keys: Iterable<string> = this.#open.keys(),
    isOver = (_row: Row): boolean => true,
  ): void {
    for (const each of keys) {
      for (const row of this.#open.get(each) ?? []) {
        if (!isOver(row)) continue;
        if (row.tone === "waiting") this.#end(row, at, "cancelled", "No longer awaited");
        else if (row.tone === "running") this.#end(row, at, "cancelled", "Interrupted");
        else this.#end(row, at, row.tone, "");
      }
    }
  }

  /** Ends the attempts that were under way, and have lost a race or their run. */
  #interrupt(at: number): void {
    for (const row of this.#running) this.#end(row, at, "cancelled", "Interrupted");
  }

  /** Shows an attempt that is still under way. */
  #inFlight({ kind, name, attempt = 1 }: BeganData, since: number, seq: number): void {
    const waiting = attempt > 1 ? this.#closest({ kind, name, attempt }, since, "waiting") : undefined;
    const row = waiting ?? this.#begin(kind, name, since, "running");
    if (waiting) endDelay(waiting, since, "running");
    Object.assign(row, { tone: "running", until: undefined });
    row.seqs.push(seq);
    this.#running.add(row);
  }

  #mark(kind: Row["kind"], name: string, at: number, seq: number, tone: Tone, summary: string): void {
    const row = this.#begin(kind, name, at, tone, at < this.submittedAt);
    row.seqs.push(seq);
    this.#end(row, at, tone, summary);
  }

  /** Opens and ends rows to match `waitingFor`: a signal wait without a timeout and a race's loser have no event. */
  #reconcile(waits: Wait[], at: number, seq: number): void {
    const signals = new Set(waits.flatMap(({ kind, name }) => (kind === "signal" && name ? [name] : [])));
    const awaited = new Set([...signals].map((name) => key("signal", name)));
    const dropped = [...this.#open.keys()].filter(
      (each) => each.startsWith(key("signal", "")) && !awaited.has(each),
    );
    this.#endAll(at, dropped);
    for (const name of signals) {
      if (this.#openOf("signal", name).size === 0) this.#begin("signal", name, at, "waiting").seqs.push(seq);
    }
    const sleeps = waits.filter(({ kind }) => kind === "sleep").map(({ until = "" }) => Date.parse(until));
    if (sleeps.length < MAX_LISTED)
      this.#endAll(at, [key("sleep", "sleep")], ({ until = 0 }) => !sleeps.includes(until));
  }

  #began({ kind, name, until, child }: BeganData, at: number, seq: number): void {
    const row = this.#begin(kind, name, at, "waiting", at < this.submittedAt);
    row.seqs.push(seq);
    if (until !== undefined) row.until = Date.parse(until);
    if (child === undefined) return;
    row.job = child;
    if (row.isKept) return;
    this.#children.set(child, row);
    this.hasChildren = true;
  }

  #step(data: StepData, at: number, seq: number): void {
    const { kind, name, state, attempt, durationMs, retryAt } = data;
    if (categoryOf(kind) === "value") return;
    if (retryAt === undefined) this.stepNames.add(name);
    const unclaimed = kind === "child" ? (this.#unclaimed.get(name) ?? 0) : 0;
    if (unclaimed > 0) {
      this.#unclaimed.set(name, unclaimed - 1);
      return;
    }

    const isKept = at < this.submittedAt;
    const start = at - durationMs;
    const isTask = categoryOf(kind) === "task";
    // A child that ends without a `child` event was refused, and has no row yet, unless it is one that a retry kept.
    const mayBeOpen = isTask ? attempt > 1 : kind !== "child" || isKept;
    const running = isTask && durationMs >= MIN_SLOW_MS ? this.#closest(data, start, "running") : undefined;
    const waiting = mayBeOpen && !running ? this.#closest(data, start, "waiting") : undefined;
    const row = running ?? waiting ?? this.#begin(kind, name, start, state, isKept);
    if (isTask && waiting) endDelay(waiting, start, state);
    row.seqs.push(seq);
    if (kind === "spawn" && typeof data.result === "string") row.job = data.result;
    this.#end(row, at, state, summaryOf(data));
    if (retryAt === undefined) return;
    row.spans.push({ start: at, end: undefined, tone: "waiting" });
    Object.assign(row, { tone: "waiting", until: Date.parse(retryAt) });
    this.#open.set(key(kind, name), this.#openOf(kind, name).add(row));
  }

  #closest(
    { kind, name, attempt }: Pick<StepData, "kind" | "name" | "attempt">,
    start: number,
    tone: "waiting" | "running",
  ): Row | undefined {
    const isTask = categoryOf(kind) === "task";
    let best: Row | undefined;
    let bestDistance = Infinity;
    let searched = 0;
    for (const row of this.#openOf(kind, name)) {
      if (searched++ === SEARCH_ROWS) break;
      if (isTask && (row.tone !== tone || (tone === "waiting" && row.failures !== attempt - 1))) continue;
      // An attempt starts when its delay is over, and of several sleeps the one that is due first ends first.
      const due = (tone === "running" ? row.spans.at(-1)?.start : row.until) ?? 0;
      const distance = kind === "sleep" ? due : Math.abs((isTask ? due : row.start) - start);
      if (distance < bestDistance) [best, bestDistance] = [row, distance];
    }
    return best;
  }
}

/** Ends the delay before a task's next attempt, and begins that attempt's span. */
function endDelay({ spans }: Row, at: number, tone: Tone): void {
  const delay = spans.at(-1);
  if (!delay) return;
  delay.end = Math.max(at, delay.start);
  spans.push({ start: delay.end, end: undefined, tone });
}

function key(kind: Row["kind"], name: string): string {
  return `${kind} ${name}`;
}

function summaryOf({ result, error }: Pick<StepData, "result" | "error">): string {
  return error ? shorten(error.message, SUMMARY_LENGTH) : preview(result);
}

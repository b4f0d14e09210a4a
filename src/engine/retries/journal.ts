// Works out what a retry keeps of a job's journal: all up to just before what went wrong.
import { quote, StepwellError } from "../../model/errors.js";
import {
  type BeganData,
  type ChildData,
  type EventLines,
  gapEvent,
  parseEvents,
  type StepData,
  type StoredEvent,
} from "../../model/event.js";
import { suggest } from "../../model/suggest.js";
import { jsonOf } from "../../model/value.js";
import { isCleanUp, keptResult, lateOutcomes } from "./late-results.js";

/** The journal that a retry begins with. */
export interface KeptJournal {
  events: StoredEvent[];
  /** The children that the retry is likely to continue, and so cannot do without. */
  children: string[];
  /** False if steps that succeeded are to run again. They need new keys, or the services they call would ignore them. */
  keepsKeys: boolean;
}

/** The last attempt at a step. */
interface FinishedStep {
  seq: number;
  step: string;
  name: string;
}

const dataOf = <Data>({ data }: StoredEvent): Data => JSON.parse(jsonOf(data));

function outcomesOf(events: StoredEvent[]): FinishedStep[] {
  return events.flatMap((stored) => {
    if (stored.event !== "step") return [];
    const { name, retryAt } = dataOf<StepData>(stored);
    return retryAt === undefined ? [{ seq: stored.seq, step: stored.step, name }] : [];
  });
}

/** Gives the `seq` of the first event of what went wrong: the failed step, or the cancel or timeout. */
function stoppedAt(events: StoredEvent[], outcomes: FinishedStep[]): number {
  const failedStep = events.at(-1)?.step;
  return Math.min(
    outcomes.find(({ step }) => step === failedStep)?.seq ?? Infinity,
    events.find(({ event, step }) => event === "cancelling" || step.startsWith("onError"))?.seq ?? Infinity,
  );
}

function namedStep(from: string, events: StoredEvent[], outcomes: FinishedStep[]): number {
  const outcome = outcomes.find(({ name }) => name === from);
  if (outcome) return outcome.seq;
  const begun = events
    .filter(({ event }) => event === "began" || event === "step")
    .map((each) => dataOf<BeganData>(each).name);
  // It never finished, so the retry comes to it anyway.
  if (begun.includes(from)) return Infinity;
  const message = `The job has no stored step named ${quote(from)}; ${suggest(from, [...new Set(begun)])}`;
  throw new StepwellError("invalid_request", message);
}

/** For each step that has started a child or was to continue one: its first `began` event, and its latest child. */
function childStepsOf(
  events: StoredEvent[],
): Map<string, { began: StoredEvent; name: string; child: string }> {
  const steps = new Map<string, { began: StoredEvent; name: string; child: string }>();
  for (const stored of events) {
    if (stored.event !== "began") continue;
    const { name, retryOf, child = retryOf } = dataOf<BeganData>(stored);
    if (child !== undefined)
      steps.set(stored.step, { began: steps.get(stored.step)?.began ?? stored, name, child });
  }
  return steps;
}

/** Cuts the journal of a job that has failed or was cancelled. With `from`, that step and the later ones run again too. */
export function cutJournal(lines: EventLines, from?: string): KeptJournal {
  const events = [...parseEvents(lines)];
  const outcomes = outcomesOf(events);
  const stop = stoppedAt(events, outcomes);
  const cut = Math.min(stop, from === undefined ? Infinity : namedStep(from, events, outcomes));
  const outcomeAt = new Map(outcomes.map(({ step, seq }) => [step, seq]));
  const isKept = (step: string): boolean => (outcomeAt.get(step) ?? Infinity) < cut;

  const stopEvent = cut === stop ? events.find(({ seq }) => seq === stop) : undefined;
  const late =
    stopEvent && from === undefined ? lateOutcomes(events, stopEvent) : new Map<string, StoredEvent>();

  // A step that had not finished leaves nothing behind, so that it gets fresh attempts and timers. But one that had a
  // child leaves the child's output, if that had come, or else the child's id, for the next child to continue.
  const results = new Map<string, StoredEvent>();
  const earlyCancels = new Map<string, StoredEvent>();
  for (const stored of events) {
    const end = stored.event === "child" ? dataOf<ChildData>(stored) : undefined;
    if (end?.state === "succeeded") results.set(end.id, stored);
    else if (end?.state === "cancelled" && stored.seq < cut) earlyCancels.set(end.id, stored);
  }
  const replacements = new Map<StoredEvent, StoredEvent>();
  const children: string[] = [];
  for (const [step, { began, name, child }] of childStepsOf(events)) {
    // In the retry, the id of a step of the clean-up may be that of another step.
    const wasInterrupted = stopEvent && !outcomeAt.has(step) && !isCleanUp(began, stopEvent);
    const wasUnderWay = began.seq < cut || late.has(step) || wasInterrupted;
    if (isKept(step) || !wasUnderWay || name === from || step.startsWith("onError")) continue;
    const result = results.get(child);
    const data: BeganData = {
      name,
      kind: "child",
      ...(result ? { child } : { retryOf: child }),
      isKept: true,
    };
    replacements.set(began, { ...began, data: JSON.stringify(data) });
    // A cancel that the step never took means, as a rule, that it had lost a race. The next retry must see that too.
    const end = result ?? (outcomeAt.has(step) ? undefined : earlyCancels.get(child));
    if (end) replacements.set(end, end);
    else children.push(child);
  }
  for (const outcome of late.values()) {
    const result = keptResult(outcome);
    if (result) replacements.set(outcome, result);
  }
  const isOfCleanUp = ({ step }: StoredEvent): boolean =>
    events.some((each) => each.step === step && each.event === "began" && dataOf<BeganData>(each).isCleanUp);
  // The job may itself be a retry, which has not come to the results that it was handed.
  // Or it has not come to a result that a worker has sent.
  for (const stored of from === undefined ? events : []) {
    const result =
      stored.event === "worker" && !outcomeAt.has(stored.step) && !isOfCleanUp(stored) && keptResult(stored);
    if (result) replacements.set(stored, result);
    if (stored.event === "began" && !outcomeAt.has(stored.step) && dataOf<BeganData>(stored).isDone)
      replacements.set(stored, stored);
  }

  const kept = events.flatMap((stored) => {
    const { seq, event, step } = stored;
    const isReport = (event === "progress" || event === "log") && step !== "";
    const isCopied = event === "signal" || (seq < cut && (isReport || isKept(step)));
    if (isCopied) return stored;
    // The step begins anew, but what a busy branch had decided before it stands.
    const gap = event === "began" && seq < cut ? dataOf<BeganData>(stored).after : undefined;
    const checkpoint = gap === undefined ? [] : [{ ...stored, ...gapEvent(gap) }];
    return checkpoint.concat(replacements.get(stored) ?? []);
  });
  return { events: kept, children, keepsKeys: cut === stop };
}

// The kinds of step that are stored, and what the runner, the test kit, the command line and the dashboard must know
// of each. The dashboard loads this file in a browser, so it imports nothing.

interface StepKindInfo {
  /** The methods of `job` that make it. The first is the one that messages name. */
  methods: readonly [string, ...string[]];
  /**
   * - `task`: runs the job's own function or a worker's, in one or more attempts.
   * - `job`: starts another job.
   * - `wait`: waits for time to pass, or for a message.
   * - `value`: makes a value at once, which a replay gets again.
   * - `report`: reports something to watchers at once, and gives nothing back.
   */
  category: "task" | "job" | "wait" | "value" | "report";
  /** Whether the method's first argument names it. Otherwise it is named after its kind. */
  isNamed: boolean;
}

/** The keys are stored in events, so they never change. */
export const STEP_KINDS = {
  task: { methods: ["invokeTaskAndWait"], category: "task", isNamed: true },
  poolTask: { methods: ["invokeAsTaskAndWait"], category: "task", isNamed: true },
  remoteTask: { methods: ["invokeRemoteAndWait"], category: "task", isNamed: true },
  child: { methods: ["invokeCoroutineAndWait"], category: "job", isNamed: true },
  spawn: { methods: ["spawn"], category: "job", isNamed: true },
  sleep: { methods: ["sleep", "sleepUntil"], category: "wait", isNamed: false },
  signal: { methods: ["waitForSignal"], category: "wait", isNamed: true },
  now: { methods: ["now"], category: "value", isNamed: false },
  random: { methods: ["random"], category: "value", isNamed: false },
  uuid: { methods: ["uuid"], category: "value", isNamed: false },
  signalUrl: { methods: ["signalUrl"], category: "value", isNamed: true },
  patched: { methods: ["patched"], category: "value", isNamed: true },
  progress: { methods: ["progress"], category: "report", isNamed: false },
  log: { methods: ["log"], category: "report", isNamed: false },
} as const satisfies Record<string, StepKindInfo>;

export type StepKind = keyof typeof STEP_KINDS;
export type StepCategory = StepKindInfo["category"];

/** The kinds of one category. */
export type StepKindOf<Category extends StepCategory> = {
  [Kind in StepKind]: (typeof STEP_KINDS)[Kind]["category"] extends Category ? Kind : never;
}[StepKind];

/** Gives the kind's category, or undefined for a kind that only a later release knows. */
export function categoryOf(kind: StepKind): StepCategory | undefined {
  return STEP_KINDS[kind]?.category;
}

/** Gives the kind of step that a method of `job` makes, or undefined if it stores none, like `all` or `giveWay`. */
export function stepKindMadeBy(method: string): StepKindInfo | undefined {
  return Object.values<StepKindInfo>(STEP_KINDS).find(({ methods }) => methods.includes(method));
}

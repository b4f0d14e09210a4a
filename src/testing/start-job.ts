// `startJob` and `runJob`, with which a test runs a job.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { SchemaInput } from "../model/schema.js";
import { type Instant, parseInstant } from "../model/time.js";
import type { JobSteps } from "../runner/definition.js";
import { type Setup, toSetup } from "../runner/setup.js";
import type { SetupDefinition } from "../runner/task-types.js";
import { openMemoryStore } from "../store/sqlite/memory.js";
import type { Stub } from "./tasks.js";
import { TestJob } from "./test-job.js";
import { TestService, type TestSubmission } from "./test-service.js";

interface Definition<Schema extends StandardSchemaV1 = StandardSchemaV1, Output = unknown> {
  name: string;
  input?: Schema;
  /** The job's generator. Its return type gives the output type. */
  run(input: never, job: never): JobSteps<Output>;
}

/** The stubs, signals, other job types and clock of a job under test. It also has its submission's fields. */
export interface TestOptions extends TestSubmission {
  /** By the name of a task, a pool task, or the type of a child or a spawned job: what to do instead. */
  stubs?: Record<string, Stub>;
  /** By name: the body of a signal that is sent as soon as the job has started. */
  signals?: Record<string, unknown>;
  /** The other job types that it starts, unless they are stubbed. */
  types?: readonly Definition[];
  /** The application's set-up. Its context is made at the start, and disposed of when the job has ended. */
  setup?: SetupDefinition;
  /** What the tasks get as `context`, in place of the set-up's. It is not disposed of. */
  context?: unknown;
  /** When the job's clock starts. The default is the real time. */
  now?: Instant;
  /** False leaves out the replay after every step, which exposes a job that is not deterministic. */
  checkReplay?: boolean;
}

function setupOf(definition: SetupDefinition | undefined, context: unknown): Setup | undefined {
  const setup = definition && toSetup(definition);
  return context === undefined ? setup : { ...setup, context: () => context, dispose: undefined };
}

/**
 * Starts a job in this thread, on the real engine and runner. Resolves once the job has ended, or needs time to pass or
 * a signal.
 *
 * @example
 * const job = await startJob(refund, { order: 7 }, { stubs: { "pay back": "ok" } });
 * await job.skip("2d");
 * await job.signal("approved");
 * assert.equal(await job.result(), "ok");
 */
export async function startJob<Schema extends StandardSchemaV1, Output>(
  definition: Definition<Schema, Output>,
  input?: SchemaInput<Schema>,
  {
    stubs = {},
    signals = {},
    types = [],
    now,
    checkReplay = true,
    setup,
    context,
    ...fields
  }: TestOptions = {},
): Promise<TestJob<Output>> {
  const service = new TestService(openMemoryStore(), {
    definitions: [definition, ...types],
    stubs,
    now: now === undefined ? Date.now() : parseInstant(now),
    checksReplay: checkReplay,
    setup: setupOf(setup, context),
  });
  const id = await service.act(async () => {
    await service.boot();
    return service.submitOwn(input, fields);
  });
  const job = new TestJob<Output>(service, id);
  for (const [name, body] of Object.entries(signals)) {
    if ((await job.get()).finishedAt === null) await job.signal(name, body);
  }
  return job;
}

/**
 * Runs a job to its end, skipping time, and gives its output or throws its error.
 *
 * @example assert.equal(await runJob(hello, { name: "Ada" }), "Hello, Ada");
 */
export async function runJob<Schema extends StandardSchemaV1, Output>(
  definition: Definition<Schema, Output>,
  input?: SchemaInput<Schema>,
  options?: TestOptions,
): Promise<Output> {
  return (await startJob(definition, input, options)).result();
}

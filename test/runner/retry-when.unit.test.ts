import { startJob } from "stepwell/testing";
import { errors } from "undici";
import { expect, test } from "vitest";

const now = "2030-01-01T00:00:00Z";

async function failing(error, retry = {}, own = undefined) {
  const definition = {
    name: "job",
    retry: { attempts: 2, delay: 0, ...retry },
    *run(_input, job) {
      yield* job.invokeTaskAndWait("call", () => Promise.reject(error), { retry: own });
    },
  };
  const job = await startJob(definition, undefined, { now });
  const [{ retryAt }] = await job.steps();
  return { job, delay: retryAt && Date.parse(retryAt) - Date.parse(now) };
}

const delayAfter = async (...values) => (await failing(...values)).delay;
const errorWith = (fields) => Object.assign(new Error("refused"), fields);
const headers = { "retry-after": "7" };

test("`when` gets the error as it was thrown, and stops, goes on or sets the delay", async () => {
  const error = errorWith({ headers });
  expect(await delayAfter(error, { when: (given) => given !== error })).toBeUndefined();
  expect(await delayAfter(error, { when: () => true })).toBe(7000);
  expect(await delayAfter(error, { when: () => "2h" })).toBe(7_200_000);
  expect(await delayAfter(error, { when: () => 0 })).toBe(0);
  expect(await delayAfter(error, { when: () => false }, { when: () => 5 })).toBe(5);
  expect(await delayAfter(error, { when: () => false }, { attempts: 5 })).toBeUndefined();
});

test("`when` adds no attempt, and does not retry what is not retryable", async () => {
  expect(await delayAfter(new Error(), { attempts: 1, when: () => 5 })).toBeUndefined();
  expect(await delayAfter(errorWith({ retryable: false }), { when: () => 5 })).toBeUndefined();
});

test.each([
  [(error) => error.response.status, /reading 'status'/],
  [async () => false, /async/],
  [() => "soon", /soon/],
])("a `when` that gives no answer is logged, and the task is retried as usual", async (when, problem) => {
  const { job, delay } = await failing(new Error(), { when });
  expect(delay).toBe(0);
  expect((await job.events()).find(({ event }) => event === "log").data.data.problem).toMatch(problem);
});

test.each([
  ["a thrown Response", new Response(null, { status: 429, headers }), 7000],
  ["undici's error", new errors.ResponseError("refused", 429, { headers }), 7000],
  ["a response's Headers", errorWith({ response: { headers: new Headers(headers) } }), 7000],
  ["a response's plain headers", errorWith({ response: { headers: { "Retry-After": ["7"] } } }), 7000],
  ["a cause", new Error("wrapped", { cause: errorWith({ responseHeaders: headers }) }), 7000],
  ["milliseconds", errorWith({ headers: { ...headers, "retry-after-ms": "6500" } }), 6500],
  ["a date", errorWith({ headers: { "retry-after": "Tue, 01 Jan 2030 00:01:00 GMT" } }), 60_000],
  ["more than `maxDelay`", errorWith({ headers: { "retry-after": "1e999" } }), 3_600_000],
  ["nonsense", errorWith({ headers: { "retry-after": "-1" } }), 0],
  ["an error that also has `retryAfter`", errorWith({ headers, retryAfter: "1s" }), 1000],
])("Retry-After is read from %s", async (_where, error, delay) => {
  expect(await delayAfter(error)).toBe(delay);
});

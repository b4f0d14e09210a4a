import { z } from "zod";

const HTML = "<img src=x onerror=document.title=1><b id=injected>bold</b>";

export const markup = {
  name: HTML,
  description: HTML,
  input: z.object({ [HTML]: z.enum([HTML]).describe(HTML) }),
  retry: { attempts: 1 },
  *run(_input, job) {
    yield* job.log(HTML, { [HTML]: HTML });
    // Preact would draw an object of this shape, were it given one.
    yield* job.progress({ message: HTML, done: { type: "b", props: { id: "injected" } } });
    yield* job.waitForSignal(HTML);
    yield* job.invokeTaskAndWait(HTML, () => {
      throw new Error(HTML);
    });
  },
};

export const counter = {
  name: "counter",
  *run(_input, job) {
    for (let done = 0; done < 3; done++) {
      yield* job.progress({ done, total: 3 });
      yield* job.log(`At ${done}`);
      yield* job.waitForSignal("next");
    }
    return "counted";
  },
};

export const long = {
  name: "long",
  *run({ steps, size = 0 }, job) {
    yield* job.map(
      Array.from({ length: steps }),
      function* (_item, index) {
        yield* job.invokeTaskAndWait(`step ${index + 1}`, () => `result ${index + 1}${"x".repeat(size)}`);
        yield* job.log(`Line ${index + 1}`);
      },
      { concurrency: 100 },
    );
  },
};

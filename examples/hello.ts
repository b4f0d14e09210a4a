import { defineJob } from "stepwell";
import { z } from "zod";

export default defineJob({
  name: "hello",
  description: "Counts down, a second at a time, and then greets. Kill the server midway: it goes on.",
  input: z.object({ name: z.string().default("world"), seconds: z.int().min(0).max(3600).default(5) }),
  *run({ name, seconds }, job) {
    for (let done = 1; done <= seconds; done++) {
      yield* job.sleep("1s");
      yield* job.progress({ done, total: seconds });
    }
    return `Hello, ${name}!`;
  },
});

// The jobs of the limits suite: one takes any input, and one validates it.
import { defineJob } from "stepwell";
import { z } from "zod";

export const anything = defineJob({ name: "anything", *run() {} });

export const words = defineJob({ name: "words", input: z.array(z.string()), *run() {} });

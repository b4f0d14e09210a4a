// What `stepwell check` reads of a job, to replay it outside the service.
import { z } from "zod";

export const journalPageSchema = z.object({
  version: z.int().nullable().describe("Null if it will take whichever version of its type is deployed."),
  isProgram: z.boolean(),
  input: z.string().optional().describe("In its stored form. Only the first page has it."),
  scheduledFor: z.number().optional(),
  events: z.string().describe("The events that follow `after`, in their stored form."),
  nextAfter: z.int(),
  lastSeq: z.int(),
});

export type JournalPage = z.output<typeof journalPageSchema>;

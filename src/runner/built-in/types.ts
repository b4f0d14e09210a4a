// The job types that are Stepwell's own. Only its routes submit them.
import { BULK_TYPE } from "../../model/bulk.js";
import { BUILT_IN_VERSION } from "../../model/job-type.js";
import { BACKFILL_TYPE } from "../../model/schedule/backfill.js";
import { type JobType, toJobType } from "../job-type.js";
import { backfill } from "./backfill.js";
import { bulk } from "./bulk.js";

export const BUILT_IN_TYPES: ReadonlyMap<string, JobType> = new Map(
  Object.entries({ [BACKFILL_TYPE]: backfill, [BULK_TYPE]: bulk }).map(([name, run]) => [
    name,
    { ...toJobType({ name, run }), version: BUILT_IN_VERSION },
  ]),
);

import { join } from "node:path";
import { afterThisTest, scratchFolder } from "./scratch.js";

/** The location of an empty store, for `--store` or `openStore`. */
export async function freshStore(defer = afterThisTest) {
  return join(scratchFolder({}, defer), "stepwell.db");
}

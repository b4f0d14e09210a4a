// The child process that `stepwell dev` starts: it serves with the config that its parent sends.
import { once } from "node:events";
import type { DevServiceLoaded, DevServiceStart } from "./dev.js";
import { exitWith } from "./failure.js";
import { serve } from "./serve.js";

// Stop when the parent ends, since an orphan would hold the port and the store.
process.once("disconnect", () => process.kill(process.pid, "SIGTERM"));

const [{ config, isFirst }] = (await once(process, "message")) as [DevServiceStart];
const onLoaded = (stepwellDependencies: string[]): Promise<unknown> =>
  new Promise((resolve) => process.send?.({ stepwellDependencies } satisfies DevServiceLoaded, resolve));
await serve(config, { isWelcoming: isFirst, onLoaded }).catch(exitWith);

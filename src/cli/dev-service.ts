// The process that `stepwell dev` starts.
import { once } from "node:events";
import type { DevServiceStart } from "./dev.js";
import { exitWith } from "./failure.js";
import { serve } from "./serve.js";

// Left behind, it would hold the port and the store.
process.once("disconnect", () => process.kill(process.pid, "SIGTERM"));

const [{ config, isFirst }] = (await once(process, "message")) as [DevServiceStart];
await serve(config, isFirst).catch(exitWith);

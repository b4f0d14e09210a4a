// The entry point `stepwell/server`: runs the service inside the caller's process.

import "../service/unbundled.js";

export type { ServiceOptions, StepwellOptions } from "./options.js";
export { stepwell } from "./plugin.js";
export { type RunningService, startService } from "./start-service.js";

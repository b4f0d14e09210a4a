// The service starts its threads from files beside its own, which a bundle lacks.
import { StepwellError } from "../model/errors.js";

export function refuseIfBundled(): void {
  if (import.meta.url?.endsWith("/service/unbundled.js")) return;
  throw new StepwellError(
    "invalid_config",
    "Stepwell has been bundled, and cannot start its threads. Keep `stepwell` external, as with esbuild's " +
      "--external:stepwell, and install it beside the bundle.",
  );
}

// A CommonJS bundle has no URL, and the service's other modules would fail as they load, with no such advice.
if (!import.meta.url) refuseIfBundled();

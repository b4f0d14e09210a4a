import type { VNode } from "preact";
import { links } from "../address.js";
import { Empty } from "../parts/layout.js";

/** The placeholder for a store with no jobs, which says how to submit one. */
export function NoJobsYet(): VNode {
  return (
    <Empty title="No jobs yet">
      <span>
        Submit one from here, with <code>stepwell submit</code> or with <code>POST /jobs</code>.
      </span>
      <a class="button primary" href={links.types}>
        Choose a type
      </a>
    </Empty>
  );
}

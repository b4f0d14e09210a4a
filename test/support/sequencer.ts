import { BaseSequencer } from "vitest/node";

/** Files that start many processes or wait for leases. */
const SLOW = /\/test\/(service|cli|cluster)\//;

/**
 * Starts the slow files first, so that no worker is left alone with one at the end. Vitest would do so from the
 * last run's timings, which a fresh clone lacks. A project's files stay together, as a worker serves one project.
 */
export class SlowFirstSequencer extends BaseSequencer {
  async sort(files) {
    const sorted = await super.sort(files);
    const projects = [...new Set(sorted.map(({ project }) => project))];
    const rank = ({ project, moduleId }) => 2 * projects.indexOf(project) + (SLOW.test(moduleId) ? 0 : 1);
    return sorted.sort((a, b) => rank(a) - rank(b));
  }
}

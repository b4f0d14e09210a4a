/** Thrown, before anything has changed, if another node has a job or a key locked for a moment. The work is tried again. */
export class JobBusy extends Error {}

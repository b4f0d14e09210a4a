// The editions of the program language.
//
// A replay must repeat a job exactly. That takes more than the same results: where a branch gives way depends on what
// it has been charged, and the journal refers to those places. So a stored program keeps the edition that it was
// uploaded in, and no price or result of a released edition ever changes, not even a wrong one.

export type Edition = 1 | 2;

/** The edition of new uploads, and of lambdas. */
export const CURRENT_EDITION: Edition = 2;

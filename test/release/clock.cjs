// Preloaded into every thread of a service, to move its clock. A fixture then never ages.
const realNow = Date.now;
const shiftMs = Number(process.env.CLOCK_SHIFT_MS);
Date.now = () => realNow() + shiftMs;

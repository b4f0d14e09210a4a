import type { Delivery } from "../../model/webhook.js";

const SLOTS = 256;
/** A receiver that hangs holds no more than these, and leaves the rest to others. */
const SLOTS_PER_ORIGIN = 32;
/** A long body takes several slots, so that they bound memory as well as sockets. */
const LENGTH_PER_SLOT = 256 * 1024;

/** Counts a node's deliveries in flight against their limits, in all and for each receiver. */
export class Slots {
  free = SLOTS;
  readonly #taken = new Map<string, number>();

  /** Takes slots for the delivery, unless its receiver is at its limit, and says whether it did. */
  take({ url, length }: Delivery): boolean {
    const { origin } = new URL(url);
    const taken = this.#taken.get(origin) ?? 0;
    if (taken >= SLOTS_PER_ORIGIN) return false;
    const slots = Math.ceil(length / LENGTH_PER_SLOT);
    this.#taken.set(origin, taken + slots);
    this.free -= slots;
    return true;
  }
}

// The methods that a program adds to a built-in. They are kept in its execution, so no prototype changes.
import { addedTo, memberIn, membersOf } from "./access.js";
import { BYTES } from "./budgets.js";
import { prototypeMethod } from "./idioms.js";
import { PRICES } from "./prices.js";
import { Box, Getter } from "./values.js";

/** A value of each built-in that can be given methods. */
export const EXTENSIBLE: ReadonlyMap<string, unknown> = new Map(
  Object.entries({ Array: [], Date: new Date(0), Number: 0, String: "" }),
);

/** What stands for `Owner.prototype` in `Owner.prototype.name`. It has that one member, and no state. */
export function prototypeFor(owner: string, name: string): Box {
  const sample = EXTENSIBLE.get(owner);
  const members = membersOf(sample);
  const read = new Getter(
    (meter) =>
      addedTo(meter, members)?.get(name) ?? prototypeMethod(owner, name) ?? memberIn(meter, members, name),
  );
  const box = new Box(
    {
      name: owner,
      members: new Map([[name, read]]),
      assign(meter, _state, key, value) {
        if (key !== name) return false;
        meter.allocate(BYTES.property);
        meter.charge(PRICES.newProperty);
        meter.execution.added ??= new Map();
        meter.execution.added.set(members, (addedTo(meter, members) ?? new Map()).set(name, value));
        return true;
      },
    },
    undefined,
  );
  // Every job of the program has this one box, as a method's `this`. Else one could freeze it for the others to see.
  Object.freeze(box);
  return box;
}

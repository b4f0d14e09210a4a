// Advice for error messages: what to write in place of the JavaScript features that the language lacks.

function table(rows: [names: string, advice: string][]): ReadonlyMap<string, string> {
  return new Map(rows.flatMap(([names, advice]) => names.split(" ").map((name) => [name, advice] as const)));
}

export const INSTEAD_OF_NAME = table([
  [
    "fetch axios XMLHttpRequest FormData Headers Request AbortController $http",
    "In a program, use http.get(url) or http.post(url, { body, headers, timeout }), which give { status, headers, body }.",
  ],
  [
    "setTimeout setInterval setImmediate queueMicrotask",
    'In a program, use job.sleep("5s"), or await new Promise((resolve) => setTimeout(resolve, 5000)).',
  ],
  [
    "process module exports global globalThis window $env $vars",
    "Pass what you need as a parameter, or call a service.",
  ],
  [
    "require",
    "Only crypto, url and buffer can be required. Put a helper in this file, or call it as a service.",
  ],
  ["eval Function Reflect Proxy Symbol WeakRef", "Use plain functions, objects and classes."],
  [
    "ArrayBuffer DataView Int8Array Int16Array Uint16Array Int32Array Uint32Array Float32Array Float64Array",
    "Use an array of numbers, a Uint8Array or a Buffer.",
  ],
  ["AggregateError EvalError", "Use Error, or a class that extends it."],
  ["performance", "Use Date.now()."],
  ["DateTime moment dayjs $now $today", "Use Date and Intl.DateTimeFormat."],
  ["$input $json inputData", "Only a script with no function around it has this. Make it a parameter."],
  [
    "$ $node $items $workflow $execution $getWorkflowStaticData",
    "A program sees no other node. Pass their data in the input.",
  ],
  ["job console Promise", "Only a program that runs as a job has it."],
]);

export const INSTEAD_OF_METHOD = table([
  ["copyWithin", "Use splice."],
  [
    "union intersection difference symmetricDifference isSubsetOf isSupersetOf isDisjointFrom",
    "Spread the set into an array, and use filter, every or some with has.",
  ],
]);

export const INSTEAD_OF_MEMBER = table([
  [
    "prototype",
    "Call the method on the value itself. Only Array, Date, Number and String can be given one, as in Date.prototype.name = function () { … }.",
  ],
  ["getPrototypeOf setPrototypeOf", "Use a class, instanceof or value.constructor.name."],
  ["lastParen leftContext rightContext", "Read it from the match: text.match(pattern)[1]."],
  ["withResolvers", "Use new Promise((resolve, reject) => …)."],
  ["invokeTaskAndWait invokeAsTaskAndWait", "A program has no tasks of its own: call a service instead."],
]);

/** A known name that differs from `name` only in case, or in one letter added, dropped, changed or swapped. */
export function similarName(name: string, known: Iterable<string>): string | undefined {
  const wanted = name.toLowerCase();
  for (const candidate of known) {
    const other = candidate.toLowerCase();
    let same = 0;
    while (same < wanted.length && wanted[same] === other[same]) same++;
    const [a, b] = [wanted.slice(same), other.slice(same)];
    const swapped = a[0] === b[1] && a[1] === b[0] && a.slice(2) === b.slice(2);
    const close = swapped || a.slice(1) === b.slice(1) || a.slice(1) === b || a === b.slice(1);
    if (a === b || (close && wanted.length > 2)) return candidate;
  }
  return undefined;
}

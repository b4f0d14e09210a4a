// Advice for error messages: what to write in place of the JavaScript features that the language lacks.

function table(rows: [names: string, advice: string][]): ReadonlyMap<string, string> {
  return new Map(rows.flatMap(([names, advice]) => names.split(" ").map((name) => [name, advice] as const)));
}

const STRING_METHODS = "Use includes, startsWith, endsWith, indexOf, split or replaceAll with a string.";

export const INSTEAD_OF_NAME = table([
  ["fetch axios XMLHttpRequest", "In a program, use http.get(url) or http.post(url, { body })."],
  ["setTimeout setInterval setImmediate", 'In a program, use job.sleep("5s").'],
  [
    "process require module global globalThis window",
    "Pass what you need as a parameter, or call a service.",
  ],
  ["eval Function Reflect Proxy Symbol WeakMap WeakSet", "Use plain functions and objects."],
  ["RegExp", STRING_METHODS],
  ["arguments", "Use a rest parameter: (...values)."],
  ["crypto", "In a program, use job.uuid() or job.random(), or call a service."],
  ["URL URLSearchParams", "Build the address with a template string and encodeURIComponent."],
  ["Buffer", "Use btoa and atob."],
  ["BigInt", "Use a number, or a string for a long id."],
  ["Intl", "Use toLocaleString or localeCompare."],
  ["job console Promise", "Only a program that runs as a job has it."],
]);

export const INSTEAD_OF_METHOD = table([
  ["match matchAll search test exec", `There are no regular expressions. ${STRING_METHODS}`],
  [
    "then catch finally",
    "A step gives its result directly: use the result, with try and catch around the call.",
  ],
  [
    "call apply bind",
    "Call the function directly, as f(...list) if need be, or wrap it in an arrow function.",
  ],
  ["toLocaleLowerCase toLocaleUpperCase", "Use toLowerCase or toUpperCase."],
  ["toDateString toTimeString", "Use toISOString or toLocaleDateString."],
  ["trimLeft trimRight", "Use trimStart or trimEnd."],
  ["copyWithin", "Use splice."],
]);

export const INSTEAD_OF_MEMBER = table([
  ["prototype", "Call the method on the value itself; for hasOwnProperty, use Object.hasOwn(object, key)."],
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

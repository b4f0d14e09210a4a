// Writes random regular expressions, and texts over the same few characters, so that many of them match.

const ATOMS =
  String.raw`a a a b b c A k - \. . . \d \w \W \s \S [ab] [^a] [a-c1] [^] \n é 😀 \u017f \ud83d`.split(" ");
const UNICODE_ATOMS = String.raw`\p{L} \P{Ll} [\p{Lu}1] \u{1f600} [😀b]`.split(" ");
const ASSERTIONS = String.raw`^ $ \b \B`.split(" ");
const QUANTIFIERS = "* * + + ? {2} {0,2} {1,3} {2,} {0}".split(" ");
const CHARACTERS = [..."aaaaabbbcAB1 -.\nkKéÉ😀\u017f\u212a", "\ud83d"];

const picker = (random) => (options) => options[Math.floor(random() * options.length)];

export function randomText(random, most = 8) {
  return Array.from({ length: Math.floor(random() * (most + 1)) }, () => picker(random)(CHARACTERS)).join("");
}

export function randomPattern(random) {
  const pick = picker(random);
  const flags = [..."dgimsuy"].filter((flag) => random() < (flag === "g" ? 0.5 : 0.2)).join("");
  const atoms = flags.includes("u") ? [...ATOMS, ...UNICODE_ATOMS] : ATOMS;
  let groups = 0;

  function term(depth) {
    const repeated = (atom) => (random() < 0.45 ? atom + pick(QUANTIFIERS) + pick(["", "", "?"]) : atom);
    const roll = random();
    if (depth === 0 || roll < 0.5) return repeated(pick(atoms));
    if (roll < 0.57) return pick(ASSERTIONS);
    if (roll < 0.62 && groups > 0) return repeated(`(?:\\${1 + Math.floor(random() * groups)})`);
    if (roll < 0.72) return `(${pick(["?=", "?!", "?<=", "?<!"])}${alternatives(depth - 1)})`;
    const head = pick(["?:", "", "", "named"]);
    if (head !== "?:") groups++;
    return repeated(`(${head === "named" ? `?<g${groups}>` : head}${alternatives(depth - 1)})`);
  }

  function alternatives(depth) {
    const sequence = () => Array.from({ length: pick([0, 1, 1, 1, 2, 2, 3]) }, () => term(depth)).join("");
    return Array.from({ length: pick([1, 1, 2, 3]) }, sequence).join("|");
  }

  return { source: alternatives(3) || "a", flags };
}

/** A generator of numbers from 0 up to 1. */
export function generatorFrom(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

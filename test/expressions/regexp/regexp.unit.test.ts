import { describe, expect, it } from "vitest";
import { programFromSource } from "#src/expressions/program/index.js";
import { compilePattern } from "#src/expressions/regexp/compile.js";
import { Matcher } from "#src/expressions/regexp/matcher.js";
import { runCount } from "../../support/runs.js";
import { errorOf, runBody, runNow } from "../support/hosts.js";
import { generatorFrom, randomPattern, randomText } from "../support/random-pattern.js";

const RUNS = Number(process.env.RUNS ?? runCount(3000));

/** V8 lets an empty match fall between the halves of a character under `u`, against the specification. */
function splitsCharacter(source, flags, text) {
  if (!flags.includes("u")) return false;
  const pattern = new RegExp(source, flags.replace(/[gy]/g, "").concat("g"));
  const isInside = (index) => index > 0 && text.codePointAt(index - 1) > 0xffff;
  return [...Array(text.length).keys()].some((from) => {
    pattern.lastIndex = from;
    return isInside(pattern.exec(text)?.index);
  });
}

function* cases(seed) {
  const random = generatorFrom(Number(process.env.SEED ?? seed));
  for (let run = 0; run < RUNS; run++) {
    const { source, flags } = randomPattern(random);
    const text = randomText(random);
    if (!splitsCharacter(source, flags, text)) yield { source, flags, text };
  }
}

const USES = `function main(cases) {
  return cases.map(({ source, flags, text }) => {
    const pattern = new RegExp(source, flags);
    const show = (match) => match && [[...match], match.index, match.groups, match.indices, match.indices?.groups];
    return JSON.stringify([
      show(pattern.exec(text)), pattern.lastIndex, pattern.test(text), pattern.lastIndex, show(text.match(pattern)),
      pattern.global && [...text.matchAll(pattern)].map(show), text.search(pattern), text.split(pattern), text.split(pattern, 2),
      text.replace(pattern, "[$&|$1|$2$01$10|$<g1>|$\`$'$$$0$]"), text.replace(pattern, (...all) => JSON.stringify(all)), String(pattern),
    ]);
  });
}`;

describe("random patterns", () => {
  it("give V8's results in every method", () => {
    // V8's shortcuts for a global replace can disagree with its own `exec`. A subclass makes it go through that.
    const onV8 = new Function("RegExp", `return ${USES}`)(class extends RegExp {});
    const all = [...cases(123_457)];
    for (let from = 0; from < all.length; from += 20) {
      const some = all.slice(from, from + 20);
      const [ours, theirs] = [runNow(USES, { cases: some }), onV8(some)];
      for (const [index, one] of some.entries()) expect(ours[index], JSON.stringify(one)).toBe(theirs[index]);
    }
  });

  it("give V8's captures also when failures are remembered, and the search is paused at every step", () => {
    let matched = 0;
    for (const { source, flags, text } of cases(765_431)) {
      const matcher = new Matcher(compilePattern(source, flags), text, 0, flags.includes("y"), 0);
      let isMatch;
      while (isMatch === undefined) isMatch = matcher.run(matcher.steps + 1);
      const spans = new RegExp(source, `${flags.replace("d", "")}d`)
        .exec(text)
        ?.indices.flatMap((span) => span ?? [-1, -1]);
      expect(
        isMatch ? matcher.registers.slice(0, spans?.length) : undefined,
        `/${source}/${flags} ${text}`,
      ).toEqual(spans);
      if (isMatch) matched++;
    }
    expect(matched / RUNS).toBeGreaterThan(0.3);
    expect(matched / RUNS).toBeLessThan(0.95);
  });
});

describe("a pattern that V8 would take years over", () => {
  it.each(["^(a+)+$", "^(a|a)*$", "^(a*)*$", "^(\\w+\\s?)*$", "a*a*a*a*a*a*a*a*b"])(
    "gives its answer: /%s/",
    (source) => {
      expect(runBody(`return /${source}/.test("a".repeat(50) + "!");`)).toBe(false);
    },
  );

  it("gives way, and ends at the budget, if a back-reference hides its repeats", () => {
    const log = [];
    expect(errorOf(() => runBody('/^(a+)+\\1$/.test("a".repeat(50) + "!");', { log })).budget).toBe(
      "operations",
    );
    expect(log.length).toBeGreaterThan(900);
  });
});

describe("a faulty pattern", () => {
  it.each([
    ["/(/", /Unterminated group/],
    ["/[a]/v", /Use the flag u/],
    [`/${"(".repeat(51)}${")".repeat(51)}/`, /nested more than 50 deep/],
  ])("is refused at upload: %s", (literal, message) => {
    const error = errorOf(() => programFromSource(`() =>\n${literal}`, {}));
    expect(error).toMatchObject({ code: "syntax_error", line: 2, message: expect.stringMatching(message) });
  });

  it.each(["(", "(?:ab){99999999}", "((((){99}){99}){99}){99}"])(
    "throws a SyntaxError as the program runs: %s",
    (source) => {
      expect(
        runBody(`try { new RegExp("${source}"); } catch (error) { return error instanceof SyntaxError; }`),
      ).toBe(true);
    },
  );
});

it("reads a part that a repeat leaves out once, not for each copy", () => {
  // For each copy, this would be 900 million visits.
  const { instructions } = compilePattern(`(?:(?:${"a".repeat(45_000)}){0}){20000}`, "");
  expect(instructions).toHaveLength(1);
});

import fc from "fast-check";
import {
  AssignmentOperator,
  CodeLine,
  CollectionOperation,
  ComparisonOperator,
  Condition,
  Fn,
  Operation,
  StringOperation,
} from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { runCount } from "../../support/runs.js";

const name = fc.constantFrom("a", "b", "größe", "$c", "type");
const type = fc.constantFrom("int", "number", "string", "boolean", "json", "int[]", "json[][]");
const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 4 }),
  fc.constantFrom("length", "a b", "if", "1", '"\n\\'),
);
const data = fc.oneof(fc.double(), text, fc.jsonValue({ maxDepth: 1 }), fc.constant(undefined));
const from = (make, ...parts) => fc.tuple(...parts).map((args) => make(...args));
const arithmetic = fc.constantFrom("add", "subtract", "multiply", "divide", "modulo");

const { body } = fc.letrec((tie) => {
  const [value, place, body] = [tie("value"), tie("place"), tie("body")];
  const nested = { maxDepth: 3, depthIdentifier: "tree", withCrossShrink: true };
  return {
    place: fc.oneof(nested, name, from(Operation.get, value, text), from(Operation.index, value, value)),
    value: fc.oneof(
      nested,
      fc.oneof(name, from(Operation.constant, data)),
      place,
      from((operator, left, right) => Operation[operator](left, right), arithmetic, value, value),
      from(Operation.cast, value, type),
      from(Operation.invokeReturn, value, text, value),
      from(Operation.createArray, type, value, value),
      from((key, field) => Operation.createObject({ [key]: field }), text, value),
      from(Condition.compare, value, value, fc.constantFrom(...Object.values(ComparisonOperator))),
      from(Condition.and, value, value, value),
      from(Condition.or, value, value),
      from(Condition.not, value),
      from(StringOperation.format, text, value),
      from(CollectionOperation.count, value),
      from(CollectionOperation.createDictionary),
    ),
    body: fc.array(
      fc.oneof(
        { maxDepth: 2 },
        fc.oneof(
          from(CodeLine.assign, place, value, fc.constantFrom(...Object.values(AssignmentOperator))),
          from(Operation.invoke, value, text),
          from(CodeLine.throw, value),
          fc.constantFrom(CodeLine.nop(), CodeLine.return()),
        ),
        from(
          (a, x, b, y) =>
            CodeLine.createIf(a)
              .thenDo(...x)
              .elseIf(b)
              .thenDo(...y),
          value,
          body,
          value,
          body,
        ),
        from(
          (a, x, y) =>
            CodeLine.createIf(a)
              .thenDo(...x)
              .else(...y),
          value,
          body,
          body,
        ),
        from(
          (a, t, n, x) => CodeLine.createWhile(a).do(CodeLine.createVariable(t, n), ...x, CodeLine.break()),
          value,
          type,
          name,
          body,
        ),
        from((n, a, x) => CodeLine.createForOf(n, a).do(...x, CodeLine.continue()), name, value, body),
        from(
          (x, n, y, z) =>
            CodeLine.createTry(...x)
              .catch(n, ...y)
              .finally(...z),
          body,
          name,
          body,
          body,
        ),
      ),
      { maxLength: 2 },
    ),
  };
});

const built = from(
  (t, lines, result) =>
    Fn.create()
      .withParameter(t, "a")
      .withBody(...lines)
      .returns(result),
  type,
  body,
  name,
);

describe("a random built function", () => {
  it("is the same tree after text, and after JSON", () => {
    const property = fc.property(built, (fn) => {
      expect(Fn.parse(fn.toString()).toJSON()).toStrictEqual(fn.toJSON());
      expect(Fn.fromJSON(JSON.parse(JSON.stringify(fn))).toJSON()).toStrictEqual(fn.toJSON());
    });
    fc.assert(property, {
      seed: Number(process.env.SEED ?? 5),
      numRuns: Number(process.env.RUNS ?? runCount(200)),
    });
  });
});

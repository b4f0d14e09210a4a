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
import { errorOf } from "../support/hosts.js";

const { assign, assignConstant, createVariable, createIf } = CodeLine;
const { constant } = Operation;
const { SumAssign, SubtractAssign, MultiplyAssign } = AssignmentOperator;

class Account {
  static bank = "First";
  static open(balance) {
    return new Account(balance);
  }
  #owner = "";
  constructor(public balance = 0) {}
  get owner() {
    return this.#owner;
  }
  set owner(name) {
    this.#owner = name.toUpperCase();
  }
  deposit(amount = 1) {
    this.balance += amount;
    return this.balance;
  }
}

const giving = (value) => Fn.create().withBody(createVariable("json", "r"), assign("r", value)).returns("r");
const valueFrom = (value) => giving(value).toLambda()();
const typed = Fn.create()
  .withParameter("int", "n")
  .withParameter("string", "s")
  .withParameter("int[]", "list");

describe("a built function", () => {
  it("runs its lines and gives the variable that it names", () => {
    const join = Fn.create()
      .withParameter("int", "first")
      .withParameter("string", "second")
      .withBody(
        assign("second", Operation.invokeReturn("first", "toString")),
        assignConstant("second", "another", SumAssign),
      )
      .returns("second");
    expect(join.toLambda()(22, "b")).toBe("22another");
    expect(join.toExpression().compile()(1, "")).toBe("1another");
    expect(join.toString()).toBe(
      'export default function (first: int, second: string) {\n  second = first.toString();\n  second += "another";\n  return second;\n}\n',
    );
  });

  it("needs no parameters, body or return", () => expect(Fn.create().toLambda()()).toBeUndefined());

  it.each([
    ["int", 0],
    ["number", 0],
    ["string", ""],
    ["boolean", false],
    ["int[]", []],
    ["json", null],
    [Account, null],
  ])("starts a variable of type %s as %j", (type, value) => {
    expect(Fn.create().withBody(createVariable(type, "v")).returns("v").toLambda()()).toEqual(value);
  });

  it("branches, loops, and leaves early with the result as it stands", () => {
    const sum = typed
      .withBody(
        CodeLine.createForOf("item", "list").do(
          createIf(Condition.compareConst("item", 0))
            .thenDo(CodeLine.continue())
            .elseIf(Condition.compareConst("item", 0, ComparisonOperator.Smaller))
            .thenDo(CodeLine.break())
            .elseIf(Condition.compareConst("item", 99))
            .thenDo(CodeLine.return())
            .else(assign("n", "item", SumAssign)),
        ),
        CodeLine.createWhile(Condition.compareConst("n", 10, ComparisonOperator.Smaller)).do(
          assign("n", 3, MultiplyAssign),
        ),
        assign("n", 1, SubtractAssign),
      )
      .returns("n")
      .toLambda();
    expect([sum(0, "", [1, 0, 1, -1, 5]), sum(0, "", [4, 99, 5])]).toEqual([17, 4]);
  });

  it("returns the function's own variable from a block that has one of that name", () => {
    const inner = [createVariable("string", "n"), assignConstant("n", "inner"), CodeLine.return()];
    expect(
      typed
        .withBody(createIf(true).thenDo(...inner))
        .returns("n")
        .toLambda()(7, "", []),
    ).toBe(7);
  });

  it("catches what it throws, and runs finally", () => {
    const line = CodeLine.createTry(CodeLine.throw(Operation.createInstance(RangeError, constant("far"))))
      .catch("error", assign("s", Operation.get("error", "message")))
      .finally(assignConstant("s", "!", SumAssign));
    expect(typed.withBody(line).returns("s").toLambda()(0, "", [])).toBe("far!");
  });

  it("reaches a class's fields, accessors, methods and statics", () => {
    const seen = [];
    const open = Fn.create()
      .withBody(
        createVariable(Account, "account"),
        assign("account", Operation.createInstance(Account, 5)),
        Operation.invoke("account", "deposit"),
        Operation.set("account", "owner", Operation.get(Account, "bank")),
        assign(
          Operation.get("account", "balance"),
          Operation.func((a, b) => a * b, 2, 5),
          SumAssign,
        ),
        Operation.action((other) => seen.push(other.balance), Operation.invokeReturn(Account, "open", 3)),
      )
      .returns("account");
    const account = open.toLambda()();
    expect([account.balance, account.owner, seen]).toEqual([16, "FIRST", [3]]);
    expect(open.toString()).toMatch(/: Account = null;\n.* = new \(<host function Account>\)\(/s);
    expect(errorOf(() => JSON.stringify(open)).code).toBe("not_serializable");
    expect(() => valueFrom(Operation.get(Account, "prototype"))).toThrow(/no member "prototype"/);
  });

  it.each([
    [Operation.divide(7, 2), 3.5],
    [Operation.cast(Operation.divide(-7, 2), "int"), -3],
    [Operation.castConst("12", "int"), 12],
    [Operation.castConst(1.5, "string"), "1.5"],
    [Operation.invokeReturn(Math, "max", 1, Operation.modulo(7, 4)), 3],
    [Operation.index(Operation.createArray("int", 4, 5), 1), 5],
    [Operation.createObject({ a: Operation.null(), b: Operation.subtract(3, 1) }), { a: null, b: 2 }],
    [StringOperation.format("{0}-{1} {{0}}", constant("a"), 2), "a-2 {0}"],
    [StringOperation.compare(constant("a"), constant("B")), -1],
    [StringOperation.length(StringOperation.toString(100)), 3],
    [CollectionOperation.count(CollectionOperation.createList("int", 1, 2)), 2],
    [CollectionOperation.createDictionary(), new Map()],
    [Condition.compareConst(constant({ a: [1] }), { a: [1] }), true],
    [Condition.compareConst(constant({ a: [1] }), { a: [2] }, ComparisonOperator.Different), true],
    [Condition.compare(constant([]), constant([]), ComparisonOperator.ReferenceEqual), false],
    [Condition.compare(2, 2, ComparisonOperator.GreaterEqual), true],
  ])("works out operation %#, also after a trip through text", (operation, value) => {
    expect(valueFrom(operation)).toEqual(value);
    expect(Fn.parse(giving(operation).toString()).toLambda()()).toEqual(value);
  });

  it("stops `and` and `or` at the first operand that decides", () => {
    const never = Operation.func(() => expect.unreachable());
    expect([valueFrom(Condition.and(false, never)), valueFrom(Condition.or(true, never))]).toEqual([
      false,
      true,
    ]);
  });

  it("keeps an int whole, in arguments and in what is stored", () => {
    const store = typed
      .withParameter("json", "j")
      .withBody(assign("n", "j"), assign(Operation.index("list", 0), "j"));
    expect(() => store.toLambda()(1.5, "", [], 1)).toThrow("n must be of type int, not 1.5");
    expect(() => store.toLambda()(1, "", ["1"], 1)).toThrow("list must be of type int[], not an array");
    expect(() => store.toLambda()(1, "", [], 0.5)).toThrow("n must be an int, not 0.5");
    expect(() => valueFrom(Operation.castConst("ten", "int"))).toThrow("Cannot cast a string to int");
  });

  it.each([
    ["an undeclared name", assign("missing", 1), "unknown_name"],
    [
      "a name from a block that has ended",
      [createIf(true).thenDo(createVariable("int", "x")), assign("x", 1)],
      "unknown_name",
    ],
    ["a name declared twice", createVariable("int", "n"), "syntax_error"],
    ["a string in an int", assign("n", "s"), "type_error"],
    ["a quotient in an int", assign("n", Operation.divide("n", 2)), "type_error"],
    ["null in an int", assign("n", Operation.null()), "type_error"],
    ["subtracting from a string", assign("s", "s", SubtractAssign), "type_error"],
    ["multiplying a string", assign("s", 2, MultiplyAssign), "type_error"],
    ["comparing an int with a string", createIf(Condition.compare("n", "s")).thenDo(), "type_error"],
    ["a string in an int[]", assign("list", Operation.createArray("int", "s")), "type_error"],
    ["an instance in a string", assign("s", Operation.createInstance(Account)), "type_error"],
    ["an unknown method", Operation.invoke("s", "shout"), "unknown_member"],
    ["a break outside a loop", CodeLine.break(), "syntax_error"],
    ["a name that is code", createVariable("int", "x = process.exit()"), "invalid_tree"],
  ])("is refused for %s, though the line is never reached", (_, lines, code) => {
    const fn = typed.withBody(CodeLine.return(), ...[lines].flat());
    expect(errorOf(() => fn.toExpression())).toMatchObject({ name: "ExpressionError", code });
  });

  it("refuses to assign to what is not a place, and an unknown type", () => {
    expect(() => assign(constant(1), 2)).toThrow(/Only a variable, a property or an element/);
    expect(() => createVariable("float", "x")).toThrow(/Unknown type "float"/);
  });
});

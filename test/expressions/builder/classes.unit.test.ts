import { CodeLine, Fn, Operation } from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { runNow } from "../support/hosts.js";

const self = Operation.this();
const giving = (value, fn = Fn.create()) =>
  fn.withBody(CodeLine.createConstant("result", value)).returns("result");
const takingText = () => Fn.create().withParameter("string", "text");

describe("the builder", () => {
  const words = Operation.getPrivate(self, "#words");
  const base = Operation.createClass("Text")
    .withField("#words")
    .withField("KIND", Operation.createEnum({ Plain: 0 }), { static: true })
    .withStaticBlock(Operation.set(self, "ready", true))
    .withConstructor(takingText().withBody(Operation.set(self, "text", "text")))
    .withSetter(
      "text",
      takingText().withBody(
        CodeLine.assign(words, Operation.invokeReturn("text", "match", Operation.regExp(/\w+/g))),
      ),
    )
    .withGetter("count", giving(Operation.get(words, "length")));
  const derived = Operation.createClass()
    .extends("Text")
    .withConstructor(takingText().withBody(Operation.invokeSuper(Operation.parse("text + ' more'"))))
    .withMethod(
      "twice",
      giving(Operation.multiply(Operation.await(Operation.get(Operation.super(), "count")), 2)).async(),
    );
  const fn = giving(
    Operation.createObject({
      count: Operation.call("count", "text"),
      statics: Operation.parse("[Longer.KIND[0], Longer.ready]"),
      host: Operation.get(Operation.createInstance("URL", Operation.constant("https://a.example/b")), "host"),
    }),
    takingText().withBody(
      CodeLine.createConstant("Text", base),
      CodeLine.createConstant("Longer", derived),
      CodeLine.createConstant(
        "count",
        Operation.lambda(
          giving(Operation.invokeReturn(Operation.createInstance("Longer", "text"), "twice"), takingText()),
        ),
      ),
    ),
  );

  it("makes classes, enums, patterns and inner functions, for a lambda and for a program", () => {
    const expected = { count: 6, statics: ["Plain", true], host: "a.example" };
    expect(fn.toLambda()("a b")).toEqual(expected);
    expect(runNow(fn.toString(), { text: "a b" })).toEqual(expected);
    expect(Fn.fromJSON(JSON.stringify(fn)).toJSON()).toStrictEqual(fn.toJSON());
  });

  it("keeps a class of Node's that it is given as itself", () => {
    expect(giving(Operation.createInstance(WeakMap)).toLambda()()).toBeInstanceOf(WeakMap);
    expect(giving(Operation.invokeReturn(Buffer, "allocUnsafe", 2)).toLambda()()).toHaveLength(2);
  });

  it("prints a tree that calls a function of the host's", () => {
    expect(giving(Operation.func(function audit() {}, 1)).toString()).toContain("<host function audit>(1)");
  });
});

describe("a lambda", () => {
  it("hands out instances, classes and patterns that the code around it can use", () => {
    const source =
      "(kind) => { class A { #n = 1; get n() { return this.#n; } up() { return ++this.#n; } } return [new A(), A, /a/g][kind]; }";
    const [instance, Made, pattern] = [0, 1, 2].map((kind) => Fn.parse(source).toLambda()(kind));
    expect([instance.up(), instance.n, new Made().n, pattern]).toEqual([2, 2, 1, /a/g]);
  });

  it("takes the host's patterns and bytes", () => {
    const lambda = Fn.parse(
      '(pattern, bytes) => Buffer.from(bytes).toString().replace(pattern, "<$&>")',
    ).toLambda();
    expect(lambda(/b+/g, new Uint8Array([97, 98]))).toBe("a<b>");
  });
});

import {
  ClassWrapperDescriptor,
  ComparisonOperator,
  ExpressionUtil,
  ReflectionUtil,
} from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { z } from "zod";

class Device {
  get model() {
    return "P1";
  }
  describe() {
    return "device";
  }
}

class Pager extends Device {
  static named = (name) => new Pager(name);
  #volume = 1;
  constructor(public name) {
    super();
  }
  get volume() {
    return this.#volume;
  }
  set volume(level) {
    this.#volume = Math.min(level, 10);
  }
  send(text, urgent = false) {
    return `${this.name}: ${text}${urgent ? "!" : ""}`;
  }
}

describe("a class wrapper", () => {
  const wrapperOf = (pager = new Pager("ops")) =>
    new ClassWrapperDescriptor(Pager).load().createWrapper(pager);

  it("reaches methods, accessors and own fields, inherited ones too", () => {
    const wrapper = wrapperOf();
    wrapper.set("name", "night");
    wrapper.set("volume", 99);
    expect([wrapper.get("volume"), wrapper.get("model"), wrapper.invoke("describe")]).toEqual([
      10,
      "P1",
      "device",
    ]);
    expect([wrapper.invoke("send", "up"), wrapper.invoke("send", "down", true)]).toEqual([
      "night: up",
      "night: down!",
    ]);
    expect(wrapper.methodNames).toEqual(["send", "describe"]);
  });

  it.each(["missing", "constructor", "__proto__", "toString", "hasOwnProperty", "__defineGetter__"])(
    "has no %s",
    (name) => {
      for (const use of ["get", "set", "invoke"])
        expect(() => wrapperOf()[use](name)).toThrow(/Pager has no member/);
    },
  );

  it("refuses a member used as what it is not, and an instance of another class", () => {
    expect(() => wrapperOf().set("model", 1)).toThrow(/read-only/);
    expect(() => wrapperOf().set("send", 1)).toThrow(/is a method/);
    expect(() => wrapperOf().invoke("name")).toThrow(/not a method/);
    expect(() => wrapperOf(new Device())).toThrow(/instance of Pager/);
  });

  it("reads the class once, and follows a subclass's overrides", () => {
    class Quiet extends Pager {
      send() {
        return "hush";
      }
    }
    const descriptor = new ClassWrapperDescriptor(Quiet).load();
    Quiet.prototype.late = () => 1;
    expect(descriptor.load().createWrapper(new Quiet("")).has("late")).toBe(false);
    expect(wrapperOf(new Quiet("")).invoke("send")).toBe("hush");
  });
});

describe("ReflectionUtil", () => {
  it("names types, and finds methods and constructors", () => {
    expect(["int[]", Pager, [Pager]].map(ReflectionUtil.typeToString)).toEqual(["int[]", "Pager", "Pager[]"]);
    const pager = ReflectionUtil.getConstructor(Pager).invoke("ops");
    expect(ReflectionUtil.getMethod(Pager, "send").invoke(pager, "up")).toBe("ops: up");
    expect(ReflectionUtil.getMethod(Pager, "named")).toMatchObject({ isStatic: true, parameterCount: 1 });
    expect(() => ReflectionUtil.getMethod(Pager, "constructor")).toThrow(/no method/);
  });
});

describe("ExpressionUtil", () => {
  const path = (a) => a.first.second;

  it("gives the names and types along a path, from a schema or a sample", () => {
    const schema = z.object({ first: z.object({ second: z.array(z.number().int()) }).optional() });
    const infos = [
      { name: "first", dataType: "json" },
      { name: "second", dataType: "int[]" },
    ];
    expect(ExpressionUtil.getPropertyInfos(path, schema)).toEqual(infos);
    expect(ExpressionUtil.getPropertyInfos(path, { first: { second: [1] } })).toEqual(infos);
    expect(() => ExpressionUtil.getPropertyInfos((a) => a.first.third, schema)).toThrow(
      /no property "third"/,
    );
  });

  it("refuses a lambda that is not a path", () => {
    for (const other of [(a) => a, (a) => a.first + 1, (a) => a.first(), () => 1]) {
      expect(() => ExpressionUtil.getComparer(other)).toThrow(/only reads properties/);
    }
  });

  it("compiles a comparer, a getter and a setter", () => {
    const source = { first: { second: 5 } };
    const { getter, setter } = ExpressionUtil.getGetterAndSetter(path);
    setter(source, 6);
    expect(getter(source)).toBe(6);
    expect(ExpressionUtil.getComparer("first")(source, { second: 6 })).toBe(true);
    const greater = ExpressionUtil.getComparer(path, ComparisonOperator.Greater);
    expect([greater(source, 5), greater(source, 6)]).toEqual([true, false]);
  });
});

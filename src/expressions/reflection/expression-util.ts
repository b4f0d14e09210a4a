import type { z } from "zod";
import { CodeLine } from "../builder/code-line.js";
import { type ComparisonOperator, Condition } from "../builder/condition.js";
import { Fn } from "../builder/fn.js";
import { Operation } from "../builder/operation.js";
import type { Place } from "../builder/parts.js";
import { ExpressionError, quote } from "../errors.js";
import { isObject } from "../sandbox/values.js";
import { typeOfSample, typeOfSchema, unwrapSchema } from "./data-types.js";

/** A chain of properties, as `(order) => order.customer.name` or as `"customer.name"`. */
export type Path<Source, Value = unknown> = ((source: Source) => Value) | string;

/** The name and type of one property along a path, from `ExpressionUtil.getPropertyInfos`. */
export interface PropertyInfo {
  readonly name: string;
  /** As `ReflectionUtil.typeToString` writes it. */
  readonly dataType: string;
}

/** The property names of a path. A lambda is run on a proxy that records what it reads. */
function namesOf<Source>(path: Path<Source>): string[] {
  if (typeof path === "string") return path.split(".");
  const notAPath = new ExpressionError(
    "unsupported",
    "A path only reads properties, as in (a) => a.first.second.",
  );
  const keysByProxy = new Map<unknown, string[]>();
  const recorder = (keys: string[]): unknown => {
    const get = (_target: object, key: string | symbol): unknown => {
      if (typeof key === "symbol") throw notAPath;
      return recorder([...keys, key]);
    };
    const apply = (): never => {
      throw notAPath;
    };
    const proxy = new Proxy(() => {}, { get, apply });
    keysByProxy.set(proxy, keys);
    return proxy;
  };
  const names = keysByProxy.get(path(recorder([]) as Source));
  if (!names?.length) throw notAPath;
  return names;
}

function placeOf<Source>(path: Path<Source>): Place {
  return namesOf(path).reduce((object, name) => Operation.get(object, name), Operation.variable("source"));
}

const isSchema = (shape: unknown): shape is z.ZodType => isObject(shape) && "_zod" in shape;

/** What a schema or a sample has under a name, boxed, as a sample may hold `undefined`. */
function stepInto(shape: unknown, name: string): [unknown] | undefined {
  if (!isSchema(shape))
    return shape !== null && shape !== undefined && name in Object(shape) ? [Object(shape)[name]] : undefined;
  const { def } = unwrapSchema(shape)._zod;
  if (def.type === "object") return Object.hasOwn(def.shape, name) ? [def.shape[name]] : undefined;
  if (def.type === "record") return [def.valueType];
  if (name === "length" && (def.type === "array" || def.type === "string")) return [0];
  return def.type === "array" && /^\d+$/.test(name) ? [def.element] : undefined;
}

function getPropertyInfos<Source>(path: Path<Source>, schema: z.ZodType<Source>): PropertyInfo[];
function getPropertyInfos<Source>(path: Path<Source>, sample: Source): PropertyInfo[];
function getPropertyInfos<Source>(path: Path<Source>, shape: unknown): PropertyInfo[] {
  let current = shape;
  return namesOf(path).map((name) => {
    const found = stepInto(current, name);
    if (!found)
      throw new ExpressionError("unknown_member", `The shape has no property ${quote(name)} on this path.`);
    [current] = found;
    return { name, dataType: isSchema(current) ? typeOfSchema(current) : typeOfSample(current) };
  });
}

const ofSource = Fn.create().withParameter("json", "source");
const ofSourceAndValue = ofSource.withParameter("json", "value");

/** Describes, compares, reads and writes the property at a path, such as `(order) => order.customer.name`. */
export const ExpressionUtil = {
  /** The name and type of each property along the path, from a zod schema or from a sample. */
  getPropertyInfos,

  /** A compiled test of the property against a value: with `Greater`, whether the property is the greater. */
  getComparer<Source>(
    path: Path<Source>,
    operator?: ComparisonOperator,
  ): (source: Source, value: unknown) => boolean {
    const test = Condition.compare(placeOf(path), "value", operator);
    const body = ofSourceAndValue.withBody(
      CodeLine.createVariable("boolean", "result"),
      CodeLine.assign("result", test),
    );
    return body.returns("result").toLambda();
  },

  /** Compiles a function that reads the property at the path, and one that writes it. */
  getGetterAndSetter<Source, Value = unknown>(
    path: Path<Source, Value>,
  ): { getter: (source: Source) => Value; setter: (source: Source, value: Value) => void } {
    const place = placeOf(path);
    const getter = ofSource.withBody(CodeLine.assign("source", place)).returns("source").toLambda();
    const setter = ofSourceAndValue.withBody(CodeLine.assign(place, "value")).toLambda();
    return { getter: getter as (source: Source) => Value, setter };
  },
};

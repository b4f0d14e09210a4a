// Compiled by fn.test.ts, never run.
import { CodeLine, ExpressionUtil, Fn, Operation } from "stepwell/expressions";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

const start = Fn.create().withParameter("int", "first").withParameter("string", "second");
const fromParameter = start.withBody(CodeLine.nop()).returns("second").toLambda();
const fromVariable = start
  .withBody(
    CodeLine.createVariable("boolean[]", "flags"),
    CodeLine.nop(),
    CodeLine.createVariable(Date, "day"),
  )
  .returns("flags")
  .toLambda();
const withClass = Fn.create().withParameter(Date, "day").toLambda();
const { getter } = ExpressionUtil.getGetterAndSetter((a: { first: { second: number } }) => a.first.second);

export const checks: [
  Same<typeof fromParameter, (first: number, second: string) => string>,
  Same<typeof fromVariable, (first: number, second: string) => boolean[]>,
  Same<typeof withClass, (day: Date | null) => void>,
  Same<ReturnType<typeof getter>, number>,
] = [true, true, true, true];

CodeLine.assign(Operation.get("a", "b"), 1);
// @ts-expect-error A constant is not a place.
CodeLine.assign(Operation.constant(1), 1);
// @ts-expect-error A value is not a line.
start.withBody(Operation.constant(1));

// The entry point `stepwell/expressions`: builds functions at run time, from builder calls, JSON or source text.

export { AssignmentOperator, CodeLine } from "./builder/code-line.js";
export { ComparisonOperator, Condition } from "./builder/condition.js";
export { type CheckedExpression, Fn } from "./builder/fn.js";
export { CollectionOperation, Operation, StringOperation } from "./builder/operation.js";
export type { Line, Operand, Place, Value } from "./builder/parts.js";
export type { DataType, ValueOf } from "./builder/type-names.js";
export { ExpressionError, type ExpressionErrorCode } from "./errors.js";
export { ClassWrapper, ClassWrapperDescriptor } from "./reflection/class-wrapper.js";
export { ExpressionUtil, type PropertyInfo } from "./reflection/expression-util.js";
export { type ConstructorInfo, type MethodInfo, ReflectionUtil } from "./reflection/reflection-util.js";
export type { Tree } from "./tree/nodes.js";

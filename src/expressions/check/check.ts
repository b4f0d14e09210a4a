// The checker's entry point and its rules for statements. It resolves names and checks types before compilation.

import { quote } from "../errors.js";
import {
  type Declarator,
  type Expression,
  type ForEach,
  type FunctionNode,
  fixedKey,
  type Keyword,
  namesIn,
  type Pattern,
  type Statement,
  type Tree,
} from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import { elementOf } from "../tree/types.js";
import { walk } from "../tree/walk.js";
import { nameClasses } from "./classes.js";
import { type CheckContext, type Environment, Findings } from "./context.js";
import { checkExpression, checkPattern } from "./expressions.js";
import { excusedIn } from "./names.js";
import { findHeldPromises } from "./promises.js";
import { findAddedMethods } from "./prototypes.js";
import { type ClassRole, type FunctionScope, LexicalScope } from "./scope.js";
import { assertFits, assertIterable } from "./typing.js";

export interface Checked extends Environment {
  readonly tree: Tree;
  readonly findings: Findings;
  /** The variables' names, by their bindings' ids. */
  readonly names: readonly string[];
}

/** Finds every undeclared name and every certain type error, reached or not. No node may occur twice in the tree. */
export function check(tree: Tree, environment: Environment): Checked {
  const context: CheckContext = {
    ...environment,
    scope: new LexicalScope(),
    findings: new Findings(),
    ownKeys: keysWritten(tree),
    excused: excusedIn(tree),
    checkFunction: checkFunctionExpression,
  };
  const { preamble = [], main } = tree;
  for (const node of preamble) {
    walk(node, (part) => {
      if (part.kind === "return")
        refuse("syntax_error", "`return` stands outside a function. Move it into one.", part);
      if (part.kind === "call" && part.callee.kind === "name" && part.callee.name === main.name) {
        refuse(
          "unsupported",
          `${quote(main.name)} is called for you, so it would run twice. Remove this call.`,
          part,
        );
      }
      return part.kind !== "function";
    });
  }
  nameClasses(context, tree);
  if (environment.sandboxed && environment.edition !== 1) findAddedMethods(context, tree);
  bindFunction(context, main, "var");
  checkFunctionBody(context, preamble);
  checkFunction(context, main, "main");
  if (environment.sandboxed && environment.edition !== 1) findHeldPromises(tree, context.findings);
  return { ...environment, tree, findings: context.findings, names: context.scope.names };
}

function keysWritten(tree: Tree): Set<string> {
  const keys = new Set<string>();
  walk(tree, (node) => {
    const holder =
      node.kind === "assign" ? node.target : "key" in node && node.kind !== "member" ? node : undefined;
    if (holder && "key" in holder) keys.add(fixedKey(holder.key) ?? "");
  });
  return keys;
}

function nested(context: CheckContext, owner?: FunctionScope): CheckContext {
  return { ...context, scope: new LexicalScope(context.scope, owner) };
}

function declare({ scope }: CheckContext, pattern: Pattern | undefined, keyword: Keyword): void {
  for (const node of namesIn(pattern)) scope.declare(node.name, keyword, node);
}

function bindFunction({ scope, findings }: CheckContext, node: FunctionNode, keyword: Keyword): void {
  if (node.name === undefined) return;
  const binding = scope.declare(node.name, keyword, node);
  binding.ready = true;
  binding.isFunction = true;
  findings.bindings.set(node, binding);
}

function checkFunctionExpression(context: CheckContext, node: FunctionNode, member?: ClassRole): void {
  const inner = nested(context);
  bindFunction(inner, node, "const");
  checkFunction(inner, node, member);
}

function checkFunction(outer: CheckContext, node: FunctionNode, role?: ClassRole | "main"): void {
  const context = nested(outer, { variables: 0, loops: 0, switches: 0, returnType: node.returnType });
  if (node.generator && (role === "main" || !context.sandboxed))
    refuse(
      "unsupported",
      "Only a helper function of a program can be a generator. Return an array instead.",
      node,
    );
  if (node.generator) context.findings.hasGenerators = true;
  context.findings.functions.set(node, context.scope.owner);
  if (role !== "main" && (role || node.bindsThis)) {
    const receiver = context.scope.add("this", "var");
    receiver.member = role;
    context.findings.receivers.set(node, receiver);
  }
  for (const { target, type, default: value } of [
    ...node.parameters,
    ...(node.rest ? [{ target: node.rest }] : []),
  ]) {
    const repeated = namesIn(target).find(({ name }) => context.scope.declaresItself(name));
    if (repeated)
      refuse("syntax_error", `There are two parameters named ${quote(repeated.name)}. Rename one.`, repeated);
    declare(context, target, "var");
    checkDeclarator(context, { target, type, value }, "var");
  }
  context.scope.owner.isGenerator = node.generator;
  checkFunctionBody(context, node.body);
}

function checkFunctionBody(context: CheckContext, body: Statement[]): void {
  walk(body, (node) => {
    if (node.kind === "declare" && node.keyword === "var") {
      for (const { target } of node.variables) declare(context, target, "var");
    }
    if ((node.kind === "forOf" || node.kind === "forIn") && node.keyword === "var")
      declare(context, node.target, "var");
    return node.kind !== "function";
  });
  hoist(context, body, "var");
  for (const node of body) checkStatement(context, node);
}

function hoist(context: CheckContext, body: Statement[], functionKeyword: Keyword): void {
  for (const node of body) {
    if (node.kind === "declareFunction") bindFunction(context, node.function, functionKeyword);
    if (node.kind === "declare" && node.keyword !== "var") {
      for (const { target } of node.variables) declare(context, target, node.keyword);
    }
  }
}

function checkBlock(outer: CheckContext, body: Statement[] | undefined = []): void {
  const context = nested(outer);
  hoist(context, body, "let");
  for (const node of body) checkStatement(context, node);
}

function checkLoopBody(context: CheckContext, body: Statement[]): void {
  context.scope.owner.loops++;
  checkBlock(context, body);
  context.scope.owner.loops--;
}

function checkDeclarator(context: CheckContext, { target, type, value }: Declarator, keyword: Keyword): void {
  const clash = namesIn(target).find(({ name }) => context.scope.find(name)?.keyword !== keyword);
  if (clash) refuse("syntax_error", `${quote(clash.name)} is already declared here. Rename it.`, clash);
  const what = target.kind === "name" ? quote(target.name) : "This variable";
  if (value) assertFits(type, checkExpression(context, value), what, value);
  checkPattern(context, target, "declare");
  const binding = target.kind === "name" ? context.findings.bindings.get(target) : undefined;
  if (!binding) return;
  binding.type ??= type;
  binding.initial = value;
}

function checkForEach(outer: CheckContext, node: ForEach): void {
  const context = nested(outer);
  const { keyword, target } = node;
  if (keyword && keyword !== "var") declare(context, target, keyword);
  const source = checkExpression(context, node.source);
  if (node.kind === "forOf") assertIterable(source, node.source);
  // The item's type follows from the array's only for a const: a `let` has no annotation to be held to.
  const type =
    node.kind === "forOf" && keyword === "const" && source.annotated ? elementOf(source.type) : undefined;
  if (keyword) checkDeclarator(context, { target, type }, keyword);
  else checkPattern(context, target, "assign");
  checkLoopBody(context, node.body);
}

function checkSwitch(outer: CheckContext, cases: { test?: Expression; body: Statement[] }[]): void {
  const context = nested(outer);
  const body = cases.flatMap((part) => part.body);
  const bare = body.find((node) => node.kind === "declareFunction");
  if (bare)
    refuse(
      "unsupported",
      "A function cannot be declared directly in a case. Put braces around the case's body.",
      bare,
    );
  hoist(context, body, "let");
  context.scope.owner.switches++;
  for (const part of cases) {
    if (part.test) checkExpression(context, part.test);
    for (const node of part.body) checkStatement(context, node);
  }
  context.scope.owner.switches--;
}

function checkStatement(context: CheckContext, node: Statement): void {
  const { owner } = context.scope;
  switch (node.kind) {
    case "nop":
      break;
    case "block":
      checkBlock(context, node.body);
      break;
    case "evaluate":
    case "throw":
      checkExpression(context, node.value);
      break;
    case "declare":
      for (const variable of node.variables) checkDeclarator(context, variable, node.keyword);
      break;
    case "declareFunction":
      checkFunction(context, node.function);
      break;
    case "if":
      for (const { test, body } of node.branches) {
        checkExpression(context, test);
        checkBlock(context, body);
      }
      checkBlock(context, node.otherwise);
      break;
    case "while":
    case "doWhile":
      checkExpression(context, node.test);
      checkLoopBody(context, node.body);
      break;
    case "for": {
      const inner = nested(context);
      if (node.init) hoist(inner, [node.init], "let");
      if (node.init) checkStatement(inner, node.init);
      for (const part of [node.test, node.update]) if (part) checkExpression(inner, part);
      checkLoopBody(inner, node.body);
      break;
    }
    case "forOf":
    case "forIn":
      checkForEach(context, node);
      break;
    case "switch":
      checkExpression(context, node.value);
      checkSwitch(context, node.cases);
      break;
    case "labelled":
      checkStatement(context, node.statement);
      break;
    case "break":
    case "continue":
      // Only source text has labels, and the parser has matched them.
      if (node.label === undefined && owner.loops + (node.kind === "break" ? owner.switches : 0) === 0) {
        refuse(
          "syntax_error",
          `\`${node.kind}\` stands outside a loop. Use return to leave the function.`,
          node,
        );
      }
      break;
    case "return":
      if (node.value) assertFits(owner.returnType, checkExpression(context, node.value), "The result", node);
      break;
    case "try": {
      checkBlock(context, node.body);
      const inner = nested(context);
      declare(inner, node.handler?.target, "let");
      if (node.handler?.target) checkPattern(inner, node.handler.target, "declare");
      checkBlock(inner, node.handler?.body);
      checkBlock(context, node.finalizer);
      break;
    }
    default:
      refuse(
        "invalid_tree",
        "Expected a line of code here: a CodeLine, or an Operation that acts.",
        Object(node),
      );
  }
}

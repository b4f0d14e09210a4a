// Generates the code of statements and function bodies.
import {
  type Declare,
  type Evaluate,
  type Expression,
  type ForEach,
  type FunctionNode,
  type Keyword,
  namesIn,
  type Pattern,
  type Statement,
  type Try,
} from "../tree/nodes.js";
import type { Emitter } from "./emitter.js";
import { emitExpression } from "./expressions.js";
import { asWhole, emitDeclarators, emitStore, withDefault } from "./places.js";

/** The checker has refused assignments to a `const`, so `let` serves for both. */
const keywordFor = (keyword: Keyword): string => (keyword === "var" ? "var" : "let");

function emitDeclaration(emitter: Emitter, keyword: Keyword, target: Pattern, value: string): string {
  return `${keywordFor(keyword)} ${emitDeclarators(emitter, target, value)};`;
}

export function emitFunctionBody(emitter: Emitter, node: FunctionNode): string {
  const parameters = node.parameters.map((parameter, index) => {
    const value = withDefault(emitter, `a[${index}]`, parameter.default);
    const [name] = parameter.optional && parameter.type === "int" ? namesIn(parameter.target) : [];
    // An optional int that was left out is the one int that may be undefined.
    if (name) return `var v${emitter.binding(name)?.id} = ${value};`;
    return emitDeclaration(emitter, "var", parameter.target, value);
  });
  if (node.rest)
    parameters.push(emitDeclaration(emitter, "var", node.rest, `newArray(c, a.slice(${parameters.length}))`));
  const receiver = emitter.checked.findings.receivers.get(node);
  if (receiver?.hasArguments) parameters.unshift(`var a${receiver.id} = newArray(c, a.slice());`);
  if (node.generator) parameters.push(`${emitter.yielded("void 0", true)};`);
  const code = `${receiver ? `var v${receiver.id} = s;` : ""}${parameters.join("\n")}\n${emitStatements(emitter, node.body)}`;
  return node.async && !node.generator && emitter.sandboxed
    ? `try {\n${code}\n} catch (error) { return reject(c, error); }`
    : code;
}

export function emitFunctionDeclaration(emitter: Emitter, node: FunctionNode): string {
  const binding = emitter.binding(node);
  if (!binding) throw new TypeError("A declared function must have a name");
  emitter.frame.weight += emitter.weights.declaration;
  return `${keywordFor(binding.keyword)} v${binding.id} = ${emitter.function(node)};`;
}

export function emitStatements(emitter: Emitter, body: Statement[]): string {
  const hoisted = body.flatMap((node) =>
    node.kind === "declareFunction" ? [emitFunctionDeclaration(emitter, node.function)] : [],
  );
  return [
    ...hoisted,
    ...body.map((node) => emitLineUpdate(emitter, node) + emitStatement(emitter, node)),
  ].join("\n");
}

function emitLineUpdate(emitter: Emitter, node: Statement): string {
  const line = emitter.line(node);
  return line === undefined ? "" : `c.line = ${line}; `;
}

function emitSimple(emitter: Emitter, node: Declare | Evaluate): string {
  if (node.kind === "evaluate") {
    emitter.outermost.add(node.value);
    return emitExpression(emitter, node.value);
  }
  const declarators = node.variables.flatMap(({ target, value }) => {
    if (value && target.kind === "name") emitter.outermost.add(value);
    if (value) return emitDeclarators(emitter, target, emitExpression(emitter, value));
    return namesIn(target).map((name) => emitExpression(emitter, name));
  });
  return `${keywordFor(node.keyword)} ${declarators}`;
}

/** Emits a loop. Each iteration is charged for its head and its body, and may let other jobs run. */
function emitLoop(
  emitter: Emitter,
  node: Statement,
  emit: () => [head: string, body: string, tail?: string],
): string {
  const [[head, body, tail = ""], charge] = emitter.metered(() => {
    if (node.kind === "forOf" || node.kind === "forIn") emitter.frame.weight += emitter.weights.iteration;
    return emit();
  });
  return `${head} { ${emitLineUpdate(emitter, node)}${charge}\n${body}\n}${tail}`;
}

function emitForEach(emitter: Emitter, node: ForEach): string {
  const source = emitter.at(node.source, emitExpression(emitter, node.source));
  const given = emitter.local();
  const keys = emitter.checked.findings.addedMethods.size > 0 ? "keysIn" : "liveKeys";
  return emitLoop(emitter, node, () => [
    `for (const ${given} of ${node.kind === "forOf" ? "iterate" : keys}(c, ${source}))`,
    emitTurn(emitter, node, given),
  ]);
}

function emitTurn(emitter: Emitter, node: ForEach, given: string): string {
  const item = node.await && emitter.sandboxed ? `awaitValue(c, ${given})` : given;
  const binding = node.keyword
    ? emitDeclaration(emitter, node.keyword, node.target, item)
    : `${emitStore(emitter, node.target, item)};`;
  return binding + emitStatements(emitter, node.body);
}

/** Emits a `for…of` that may run over a generator, and so waits for each item and for the generator's `finally`. */
function emitWaitingLoop(emitter: Emitter, node: ForEach, labels: string): string {
  const [source, turn, item] = [emitter.local(), emitter.local(), emitter.local()];
  const start = `const ${source} = ${emitter.at(node.source, emitExpression(emitter, node.source))};`;
  const loop = emitLoop(emitter, node, () => [
    `for (const ${turn} of turns(c, ${source}))`,
    `const ${item} = ${emitter.awaited(`pull(c, ${source}, ${turn})`)}; if (${item} === END) break;\n${emitTurn(emitter, node, item)}`,
  ]);
  const failed = `catch (error) { yield* close(c, ${source}, true); throw error; }`;
  return `{ ${start} try { ${labels}${loop} } ${failed} finally { yield* close(c, ${source}); } }`;
}

/** Emits a `try`. In a program, `caught` and `assertAlive` keep a `BudgetError` out of `catch` and `finally` blocks. */
function emitTry(emitter: Emitter, { body, handler, finalizer }: Try): string {
  const { sandboxed } = emitter;
  let code = emitStatements(emitter, body);
  if (handler) {
    const [error, value] = [emitter.local(), emitter.local()];
    const take = `const ${value} = ${sandboxed ? `caught(c, ${error}).value` : error};`;
    const bind = handler.target ? emitDeclaration(emitter, "let", handler.target, value) : "";
    code = `try {\n${code}\n} catch (${error}) { ${take} ${bind}\n${emitStatements(emitter, handler.body)}\n}`;
  }
  if (!finalizer) return `{\n${code}\n}`;
  // Attach the current line to the error before the finalizer changes it.
  const rethrow = sandboxed ? " catch (error) { throw caught(c, error); }" : "";
  return `try {\n${code}\n}${rethrow} finally { ${sandboxed ? "c.assertAlive();" : ""}\n${emitStatements(emitter, finalizer)}\n}`;
}

/** `labels` is the code of the labels before the statement, which must stand directly before a loop. */
function emitStatement(emitter: Emitter, node: Statement, labels = ""): string {
  emitter.frame.temporaries = 0;
  emitter.frame.weight++;
  if (node.kind === "labelled")
    return emitStatement(emitter, node.statement, `${labels}${emitter.label(node.label)}: `);
  if (node.kind === "forOf" && emitter.checked.findings.hasGenerators)
    return emitWaitingLoop(emitter, node, labels);
  return labels + emitUnlabelled(emitter, node);
}

function emitUnlabelled(emitter: Emitter, node: Exclude<Statement, { kind: "labelled" }>): string {
  const emit = (part: Expression | undefined): string => (part ? emitExpression(emitter, part) : "");
  const block = (body: Statement[]): string => `{\n${emitStatements(emitter, body)}\n}`;
  switch (node.kind) {
    case "nop":
    case "declareFunction":
      return ";";
    case "block":
      return block(node.body);
    case "evaluate":
    case "declare":
      return `${emitSimple(emitter, node)};`;
    case "if": {
      // Side by side in a labelled block, not nested, so that a long chain needs no deep stack to compile.
      const end = emitter.local();
      const branches = node.branches.map(
        ({ test, body }) => `if (${emit(test)}) { ${block(body)} break ${end}; }`,
      );
      return `${end}: {\n${branches.join("\n")}\n${node.otherwise ? block(node.otherwise) : ""}}`;
    }
    case "while":
      return emitLoop(emitter, node, () => [
        `while (${emit(node.test)})`,
        emitStatements(emitter, node.body),
      ]);
    case "doWhile":
      return emitLoop(emitter, node, () => [
        "do",
        emitStatements(emitter, node.body),
        ` while (${emit(node.test)});`,
      ]);
    case "for": {
      const init = node.init ? emitSimple(emitter, node.init) : "";
      return emitLoop(emitter, node, () => [
        `for (${init}; ${emit(node.test)}; ${emit(node.update)})`,
        emitStatements(emitter, node.body),
      ]);
    }
    case "forOf":
    case "forIn":
      return emitForEach(emitter, node);
    case "switch": {
      const value = emitter.local();
      const start = `const ${value} = ${emit(node.value)};`;
      const cases = node.cases.map(
        ({ test, body }) =>
          `${test ? `case same(c, ${value}, ${emit(test)})` : "default"}:\n${emitStatements(emitter, body)}`,
      );
      return `{ ${start} switch (true) {\n${cases.join("\n")}\n} }`;
    }
    case "break":
    case "continue":
      return `${node.kind === "break" ? "break" : "continue"} ${node.label === undefined ? "" : emitter.label(node.label)};`;
    case "return":
      return `return ${node.value ? asWhole(emitter, emitter.frame.node?.returnType === "int", emit(node.value), "The result") : ""};`;
    case "throw":
      return emitter.sandboxed
        ? `throw new Thrown(${emit(node.value)}, ${emitter.line(node) ?? "c.line"});`
        : `throw ${emit(node.value)};`;
    case "try":
      return emitTry(emitter, node);
  }
}

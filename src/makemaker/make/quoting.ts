import { quoteForShell } from '../../support/shell.ts';

// In a path, `$(NAME)` and `${NAME}` are macros. Every other character is literal.
const MACRO_OR_DOLLAR = /\$(?:\(\w+\)|\{\w+\})|\$/g;

/** A path as make text: its macros stay macros, and any other `$` stays a dollar sign. */
export function pathText(path: string): string {
  return path.replace(MACRO_OR_DOLLAR, (found) => (found === '$' ? '$$' : found));
}

/** Escapes text so that make takes it literally as a macro's value. */
export function literalText(text: string): string {
  return text
    .replaceAll('$', '$$$$')
    .replaceAll('#', '\\#')
    .replace(/\s*\n\s*/g, ' ');
}

/** A path, escaped for use as a macro's value. */
export function pathMacro(path: string): string {
  return pathText(path).replace(/(?<!\\)#/g, '\\#');
}

/** A path as one shell word of a recipe. */
export function pathArgument(path: string): string {
  return pathText(quoteForShell(path));
}

/** Any text as one shell word of a recipe, with no macro expanded. */
export function literalArgument(text: string): string {
  return quoteForShell(text.replace(/\s*\n\s*/g, ' ')).replaceAll('$', '$$$$');
}

/** Whether both GNU and BSD make read this as the name of one file, before or after a rule's colon. */
export function isPlainTarget(path: string): boolean {
  return !/[\s:;=#%$*?[\]{}()|\\'"`&<>!]|^~/.test(path.replace(/\$(?:\(\w+\)|\{\w+\})/g, 'x'));
}

/**
 * Prerequisites that may have been renamed or removed since configure ran. GNU make reads the first half and BSD make
 * the second; each sees the other half as an unset macro. BSD make also needs `optionalRule`.
 */
export function optionalPrerequisites(files: string): string {
  return `$(wildcard ${files}) $(:U${files})`;
}

export function optionalRule(files: string): string {
  return rule(`.OPTIONAL : ${files}`);
}

/** Uses a subshell: BSD make with `-j` runs a whole recipe in one shell, where a bare `cd` would affect later lines. */
export function inFolder(folder: string, command: string): string {
  return `(cd ${folder} && ${command})`;
}

/** Words on continued lines. */
export function wrapWords(words: readonly string[]): string {
  return words.join(' \\\n\t');
}

// Linux limits one argument, here the command that make passes to the shell, to 128 KiB. This leaves room for macros.
export const LONGEST_COMMAND = 48_000;

/** Repeats the command with batches of arguments that each fit on a command line. A group is never split. */
export function splitCommand(command: string, groups: readonly string[], longest = LONGEST_COMMAND): string[] {
  const commands: string[] = [];
  let batch: string[] = [];
  let length = command.length;
  for (const [index, group] of groups.entries()) {
    batch.push(group);
    length += group.length + 6;
    if (length < longest && index < groups.length - 1) continue;
    commands.push([command, ...batch].join(' \\\n\t  '));
    batch = [];
    length = command.length;
  }
  return commands;
}

/** A rule. The heading holds the targets, the colons and the prerequisites. */
export function rule(heading: string, ...recipe: string[]): string {
  return `\n${heading}\n${recipe.map((line) => `\t${line}\n`).join('')}`;
}

export const NOOP_RECIPE = '$(NOECHO) $(NOOP)';

export function macroLines(macros: Iterable<readonly [string, string]>): string {
  return [...macros].map(([name, value]) => `${name} = ${value}\n`).join('');
}

/** MakeMaker's `escape_dollarsigns`: `$(MACRO)` is left for make to expand. */
export function escapeDollars(text: string): string {
  return text.replace(/\$(?!\()/g, '$$$$');
}

/** MakeMaker's `quote_literal`. */
export function quoteLiteral(text: string, keepMacros = true): string {
  const quoted = `'${text.replaceAll("'", `'\\''`)}'`;
  return keepMacros ? escapeDollars(quoted) : quoted.replaceAll('$', '$$$$');
}

/** JSON as one shell word, escaped so that neither make nor the shell changes it. */
export function jsonArgument(value: unknown): string {
  const asEscape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `'${JSON.stringify(value).replace(/[^ -~]|['$#`]/g, asEscape)}'`;
}

/** A recipe that fails the build, for a file whose name make cannot handle. */
export function unsupportedNameRecipe(file: string): string {
  const message = `error: make cannot name the file ${file}; build directly, with modmake build or modmake install`;
  return `$(NOECHO) printf '%s\\n' ${literalArgument(message)} >&2; $(FALSE)`;
}

import { quoteForShell } from '../../support/shell.ts';

// In a path, `$(NAME)` and `${NAME}` are macros. Every other sign is itself.
const MACRO_OR_DOLLAR = /\$(?:\(\w+\)|\{\w+\})|\$/g;

/** A path as make text: its macros stay macros, and any other `$` stays a dollar sign. */
export function pathText(path: string): string {
  return path.replace(MACRO_OR_DOLLAR, (found) => (found === '$' ? '$$' : found));
}

/** Text that make must not read at all, for the right side of a macro. */
export function literalText(text: string): string {
  return text
    .replaceAll('$', '$$$$')
    .replaceAll('#', '\\#')
    .replace(/\s*\n\s*/g, ' ');
}

/** A path for the right side of a macro. */
export function pathMacro(path: string): string {
  return pathText(path).replace(/(?<!\\)#/g, '\\#');
}

/** A path as one word of a recipe. */
export function pathArgument(path: string): string {
  return pathText(quoteForShell(path));
}

/** Any text as one word of a recipe, with no macro expanded. */
export function literalArgument(text: string): string {
  return quoteForShell(text.replace(/\s*\n\s*/g, ' ')).replaceAll('$', '$$$$');
}

/** Whether both GNU and BSD make read this as the name of one file, before or after a rule's colon. */
export function isPlainTarget(path: string): boolean {
  return !/[\s:;=#%$*?[\]{}()|\\'"`&<>!]|^~/.test(path.replace(/\$(?:\(\w+\)|\{\w+\})/g, 'x'));
}

/**
 * Prerequisites that may have been renamed or removed since configuring. GNU make reads the first half and BSD make
 * the second; to each, the other half is a macro that is not set. BSD make also needs `optionalRule`.
 */
export function whileTheyExist(files: string): string {
  return `$(wildcard ${files}) $(:U${files})`;
}

export function optionalRule(files: string): string {
  return rule(`.OPTIONAL : ${files}`);
}

/** BSD make with `-j` runs a whole recipe in one shell, where a bare `cd` would last. */
export function inFolder(folder: string, command: string): string {
  return `(cd ${folder} && ${command})`;
}

/** Words on continued lines. */
export function wrapWords(words: readonly string[]): string {
  return words.join(' \\\n\t');
}

// Linux takes 128 KiB in the one argument that make hands to the shell, and macros in the words will grow.
export const LONGEST_COMMAND = 48_000;

/** The command once for each run of arguments that fits on a command line. A group is never split. */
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

export const NOTHING = '$(NOECHO) $(NOOP)';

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

/** Data as one word that neither make nor the shell can misread. */
export function jsonArgument(value: unknown): string {
  const asEscape = (sign: string) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `'${JSON.stringify(value).replace(/[^ -~]|['$#`]/g, asEscape)}'`;
}

/** A recipe that stops the build at a file which make cannot name. */
export function refusalOf(file: string): string {
  const message = `error: make cannot name the file ${file}; build directly, with modmake build or modmake install`;
  return `$(NOECHO) printf '%s\\n' ${literalArgument(message)} >&2; $(FALSE)`;
}

import { basename } from 'node:path';

/** A place where a module may set its version. */
export type VersionStatement =
  { kind: 'package'; version: string } | { kind: 'assignment'; variable: string; code: string };

const LINE_OF_INTEREST = /^(?:=.*|.*(?:VERSION|package|class).*)/gm;
const SKIPPED_LINE = /^[ \t\f]*(?:#|if|unless|elsif)/;
const VERSIONED_PACKAGE = /^\s*(?:package|class)\s+\w[\w:']*\s+(v?[\d._]+)\s*[:;{]/;
const VERSION_VARIABLE = /(?<!\\)[$*]([\w:']*\bVERSION)\b/;
const ASSIGNMENT_OPERATOR = /(?<![<>=!])=[^=]/;
const PACKAGE_BEFORE_VERSION = /(?<=^|[;{])\s*package\s+([\w:']+)\s*(?:;|(?=\{))/;
const BEFORE_SPLIT_VARIABLE = /^\s*(?:our\s*)?(?:\(\s*)?$/;
const AFTER_SPLIT_VARIABLE = /^\s*(?:\)\s*)?(?:#.*\s*)?=[^=~]/;
const MAX_STATEMENT_LINES = 10;
const MAX_STATEMENT_BYTES = 2000;

function openBraces(code: string): number {
  return code.split('{').length - code.split('}').length;
}

/** The statement at the start of `text`, if it spans several lines. */
function multilineStatement(text: string): string | undefined {
  let statement = '';
  for (const [index, line] of text.split(/\r\n?|\n/, MAX_STATEMENT_LINES).entries()) {
    statement += `${line}\n`;
    if (/;\s*(?:#.*)?$/.test(line) && openBraces(statement) <= 0) return index > 0 ? statement : undefined;
  }
  return undefined;
}

/** Yields the line alone, as stock reads it, and then the whole statement if it continues on later lines. */
function* assignmentsOn(line: string, following: string): Generator<VersionStatement> {
  const found = VERSION_VARIABLE.exec(line);
  if (!found) return;
  const [written, variable = ''] = found;
  const end = found.index + written.length;
  if (ASSIGNMENT_OPERATOR.test(line.slice(end))) yield { kind: 'assignment', variable, code: line };
  if (line.length > MAX_STATEMENT_BYTES || !BEFORE_SPLIT_VARIABLE.test(line.slice(0, found.index))) return;
  const code = multilineStatement(line + following);
  if (code && AFTER_SPLIT_VARIABLE.test(code.slice(end))) yield { kind: 'assignment', variable, code };
}

/** Removes `package NAME;` from a line that also sets that package's unqualified `$VERSION`. */
function withoutPackage(line: string): { name: string; rest: string } | undefined {
  const variable = VERSION_VARIABLE.exec(line);
  if (variable?.[1] !== 'VERSION') return undefined;
  const name = PACKAGE_BEFORE_VERSION.exec(line.slice(0, variable.index))?.[1];
  if (name === undefined) return undefined;
  const rest = line.replace(PACKAGE_BEFORE_VERSION, '');
  return { name, rest: rest + '\n}'.repeat(Math.max(0, openBraces(rest))) };
}

/**
 * The statements to try, in order: the first that gives a value is the version.
 * `source` holds one character for each byte of the file.
 */
export function* versionStatements(source: string, path: string): Generator<VersionStatement> {
  const ofOtherPackages: VersionStatement[] = [];
  let inPod = false;
  for (const { 0: line, index } of source.matchAll(LINE_OF_INTEREST)) {
    if (line.startsWith('=')) inPod = !line.startsWith('=cut');
    if (inPod || SKIPPED_LINE.test(line)) continue;
    const version = VERSIONED_PACKAGE.exec(line)?.[1];
    if (version !== undefined) yield { kind: 'package', version };

    const following = source.slice(index + line.length, index + line.length + MAX_STATEMENT_BYTES);
    const declared = line.includes('package') ? withoutPackage(line) : undefined;
    const assignments = assignmentsOn(declared?.rest ?? line, following);
    // A helper package written on one line must not hide the version of the file's own package.
    if (declared && declared.name.split(/::|'/).at(-1) !== basename(path, '.pm')) ofOtherPackages.push(...assignments);
    else yield* assignments;
  }
  yield* ofOtherPackages;
}

// Finds the packages in one module file, with the versions that CPAN's index would give them.

import { basename } from 'node:path';
import type { PerlEvaluator } from '../perl/module-version.ts';
import { PerlVersion } from '../perl/version.ts';
import { literalVersion, versionSource } from '../perl/version-literals.ts';

const LINE_OF_INTEREST = /^(?:=|__END__\b|__DATA__\b|.*(?:VERSION|package)).*/gm;
const PACKAGE = /^[\s{;]*package\s+([\w:']+)(?:\s*(?:$|[;{}])|\s+(v\d+(?:\.\d+){2,}|\d+(?:\.\d+)?))/;
const VERSIONED_PACKAGE = /package\s+\S+\s+(v?[\d._]+)\s*[;{]/;
const VERSION_ASSIGNMENT = /(?<!\\)[$*]([\w:']*\bVERSION)\b.*(?<![!><=])=(?![=>])/;
const BARE_DOTTED_VERSION = /=\s*(?:v\d|\d+\.\d+\.\d)/;
const PACKAGE_NAME = /^[A-Za-z]\w*(?:::\w+)*$/;
const MAX_NAME_LENGTH = 128;
const MAX_VERSION_LENGTH = 16;

/** The lines that may name a package or a version, outside POD and comments. */
function codeLines(source: string, readsPastEnd: boolean): string[] {
  const lines: string[] = [];
  let inPod = false;
  for (const [line] of source.matchAll(LINE_OF_INTEREST)) {
    if (line.startsWith('=')) inPod = !line.startsWith('=cut');
    else if (inPod || /^\s*#/.test(line)) continue;
    else if (!readsPastEnd && /^__(?:END|DATA)__\b/.test(line)) break;
    else lines.push(line);
  }
  return lines;
}

/** Formats a version as CPAN's index does: as a decimal, unless it is a trial version (with an underscore). */
function indexedForm(text: string): string | undefined {
  const written = text.trim();
  if (written.includes('_')) return /\s/.test(written) ? undefined : written;
  const version = PerlVersion.parse(written);
  if (!version?.isDotted) return version?.text;
  const decimal = version.toDecimal();
  const start = /^\d+\.\d+/.exec(written)?.[0];
  return start !== undefined && Number(start) === Number(decimal) ? start : decimal;
}

/** Perl code that evaluates a `$VERSION` line. If that sets no value, it evaluates only the text after the `=`. */
function versionProgram(line: string, variable: string): string {
  return String.raw`package Modmake::IndexedVersion; no strict; no warnings;
    eval { require version; 'version'->import('qv') };
    local *{"${variable}"};
    my $line = pack 'H*', '${Buffer.from(line, 'latin1').toString('hex')}';
    eval "$line\n";
    my $value = ${'$'}{"${variable}"};
    $value = eval $1 if !defined $value && $line =~ /VERSION\b[^=]*=(.*)/;
    $value = $$value if ref $value eq 'SCALAR';
    ref($value) =~ /^version\b/ ? $value->numify : $value`;
}

/** The first line that appears to set a version gives the version for the whole file. */
async function fileVersion(lines: readonly string[], evaluate: PerlEvaluator): Promise<string | undefined> {
  for (const line of lines) {
    const declared = VERSIONED_PACKAGE.exec(line)?.[1];
    if (declared !== undefined) return indexedForm(declared);
    const variable = VERSION_ASSIGNMENT.exec(line)?.[1];
    if (variable === undefined) continue;
    if (versionSource(line)) return undefined;
    const statement = line.replace(/^\s*(?:\{\s*)?package\s+[\w:']+\s*;/, '');
    const literal = BARE_DOTTED_VERSION.test(line) ? undefined : literalVersion(statement);
    return indexedForm(literal ?? (await evaluate(versionProgram(line, variable))) ?? '');
  }
  return undefined;
}

/** `source` holds one character for each byte of the file. */
export async function packagesIn(
  source: string,
  path: string,
  evaluate: PerlEvaluator,
): Promise<Map<string, string | undefined>> {
  const packages = new Map<string, string | undefined>();
  const lines = codeLines(source, path.endsWith('.PL'));
  const declarations = lines.flatMap((line) => {
    const [, written = '', version] = PACKAGE.exec(line.replace(/#.*/, '')) ?? [];
    const name = written.replaceAll("'", '::');
    const isIndexed = PACKAGE_NAME.test(name) && name.length <= MAX_NAME_LENGTH && name !== 'main' && name !== 'DB';
    return isIndexed ? [{ name, version }] : [];
  });
  if (declarations.length === 0) return packages;

  const shared = await fileVersion(path.endsWith('.PL') ? codeLines(source, false) : lines, evaluate);
  const stem = basename(path).replace(/\.pm(?:\.PL)?$/, '');
  for (const { name, version: own } of declarations) {
    const ownWins = own !== undefined && name.split('::').at(-1) === stem && !(Number(shared) > (Number(own) || 0));
    const version = ownWins ? own : shared;
    if ((version?.length ?? 0) <= MAX_VERSION_LENGTH) packages.set(name, version);
  }
  return packages;
}

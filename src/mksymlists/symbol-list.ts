import { ModmakeError } from '../support/errors.ts';

/** The arguments of ExtUtils::Mksymlists, with the same names. */
export interface SymbolSpec {
  /** The module. It may be left out if FILE and either DL_FUNCS or FUNCLIST are given. */
  NAME?: string | undefined;
  /** XSUBs by package. Each package's boot function is added, unless its list has one. */
  DL_FUNCS?: Readonly<Record<string, readonly string[]>> | undefined;
  DL_VARS?: readonly string[] | undefined;
  /** C functions, under exactly these names. */
  FUNCLIST?: readonly string[] | undefined;
  /** The file to write, without its extension. Default: the last part of NAME. */
  FILE?: string | undefined;
  /** The library's name on Windows and OS/2. */
  DLBASE?: string | undefined;
  /** On Windows and OS/2, maps each local name to its `MODULE.ENTRY`. */
  IMPORTS?: Readonly<Record<string, string>> | undefined;
  /** For OS/2's description. */
  VERSION?: string | undefined;
  /** For OS/2's description. */
  INSTALLDIRS?: string | undefined;
}

/** A validated SymbolSpec, with XSUBs converted to C names and all defaults filled in. */
export interface SymbolList {
  name: string;
  file: string;
  libraryName: string;
  version: string;
  isCore: boolean;
  functions: string[];
  variables: string[];
  imports: [name: string, source: string][];
}

const FORMS = {
  symbol: {
    pattern: /^[A-Za-z_]\w*$/,
    wanted: 'a C name',
    hint: 'use letters, digits and _, and do not start with a digit',
  },
  package: { pattern: /^\w+(?:::\w+)*$/, wanted: 'a package name', hint: 'write it like Foo::Bar' },
  word: { pattern: /^[\w.+@$?-]+$/, wanted: 'one word', hint: 'leave out spaces, quotes and semicolons' },
  path: { pattern: /^[^\0]*[^\0/]$/, wanted: 'a file name', hint: 'give a path without the extension' },
} as const;

function symbolsError(message: string, hint: string): ModmakeError {
  return new ModmakeError('bad-symbols', message, { hint });
}

// A SymbolSpec may come from JSON or from Perl, so types are also checked at run time.
function checkValue(key: string, value: unknown, form: keyof typeof FORMS): string {
  const { pattern, wanted, hint } = FORMS[form];
  if (typeof value === 'string' && pattern.test(value)) return value;
  throw symbolsError(`${key}: ${JSON.stringify(value)} is not ${wanted}`, hint);
}

function symbolsOf(key: string, value: unknown): string[] {
  if (value === undefined || value === null) return [];
  if (!Array.isArray(value)) throw symbolsError(`${key} is not a list`, 'give a list of names, such as ["a", "b"]');
  return value.map((symbol) => checkValue(key, symbol, 'symbol'));
}

function sortedEntries(key: string, value: unknown): [string, unknown][] {
  if (value === undefined || value === null) return [];
  if (typeof value !== 'object' || Array.isArray(value)) {
    throw symbolsError(`${key} is not a hash`, 'give names and their values, as in {"name": …}');
  }
  return Object.entries(value).sort(([left], [right]) => (left < right ? -1 : 1));
}

/** The C names that the XS translator gives to a package's XSUBs and to its boot function. */
function packageFunctions(packageName: string, xsubs: unknown): string[] {
  const stem = checkValue('DL_FUNCS', packageName, 'package').replaceAll(':', '_');
  const isBoot = (name: string) => name.startsWith('boot_');
  const names = symbolsOf(`DL_FUNCS of ${packageName}`, xsubs).map((name) =>
    isBoot(name) ? name : `XS_${stem}_${name}`,
  );
  return names.some(isBoot) ? names : [...names, `boot_${stem}`];
}

export function resolveSymbols(spec: SymbolSpec): SymbolList {
  const listed = symbolsOf('FUNCLIST', spec.FUNCLIST);
  const packages = sortedEntries('DL_FUNCS', spec.DL_FUNCS);
  const namesFunctions = listed.length + packages.length > 0;
  if (!spec.NAME && !(spec.FILE && namesFunctions)) {
    throw symbolsError('NAME is missing', 'give NAME, or FILE with DL_FUNCS or FUNCLIST');
  }
  const name = spec.NAME ? checkValue('NAME', spec.NAME, 'package') : '';
  const lastPart = name.slice(name.lastIndexOf(':') + 1);
  if (!namesFunctions) packages.push([name, []]);
  return {
    name,
    file: spec.FILE ? checkValue('FILE', spec.FILE, 'path') : lastPart,
    // OS/2 allows eight characters.
    libraryName: spec.DLBASE ? checkValue('DLBASE', spec.DLBASE, 'word') : `${lastPart.slice(0, 7)}_`,
    version: spec.VERSION ? checkValue('VERSION', String(spec.VERSION), 'word') : '',
    isCore: spec.INSTALLDIRS === 'perl',
    functions: [...listed, ...packages.flatMap(([packageName, xsubs]) => packageFunctions(packageName, xsubs))],
    variables: symbolsOf('DL_VARS', spec.DL_VARS),
    imports: sortedEntries('IMPORTS', spec.IMPORTS).map(([local, source]) => [
      checkValue('IMPORTS', local, 'symbol'),
      checkValue('IMPORTS', source, 'word'),
    ]),
  };
}

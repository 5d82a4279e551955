// Parses the sections that control how an XSUB is registered with Perl: its names, prototype and overloaded operators.
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import type { Xsub } from '../syntax.ts';
import { PROTOTYPE_PATTERN } from '../typemap-parser.ts';
import { type KeywordLine, reportUnknownKeyword } from './keywords.ts';

/** A keyword's line, and the lines below it up to the next keyword. */
export interface XsSection extends KeywordLine {
  lines: SourceLine[];
}

const ALIAS_DEFINITION = /^([\w:]+)\s*(?:=>\s*([\w:]+)|=\s*(-?\w+))\s*/;

export function qualify(packageName: string, name: string): string {
  return packageName === '' || name.includes('::') ? name : `${packageName}::${name}`;
}

export function withoutPrefix(name: string, prefix: string | undefined): string {
  return prefix && name.startsWith(prefix) ? name.slice(prefix.length) : name;
}

/** The lines of a section that contains no C. Any text after the keyword counts as the first line. */
export function entriesOf({ value, line, lines }: XsSection): SourceLine[] {
  return value === '' ? lines : [{ file: line.file, number: line.number, text: value, written: line.text }, ...lines];
}

function wordsOf(section: XsSection, separator: RegExp, reporter: XsReporter): [word: string, line: SourceLine][] {
  return entriesOf(section)
    .filter((line) => !reportUnknownKeyword(line, reporter))
    .flatMap((line) => line.text.split(separator).map((word): [string, SourceLine] => [word, line]))
    .filter(([word]) => word !== '' && word !== '\\');
}

export function readAliases(xsub: Xsub, section: XsSection, reporter: XsReporter): void {
  xsub.aliases ??= new Map();
  for (const line of entriesOf(section)) {
    const text = line.text.trim();
    let end = 0;
    for (let match = ALIAS_DEFINITION.exec(text); match; match = ALIAS_DEFINITION.exec(text.slice(end))) {
      const { 0: definition, 1: written = '', 2: original, 3: given } = match;
      end += definition.length;
      const name = qualify(xsub.packageName, written);
      const originalName = qualify(xsub.packageName, original ?? '');
      const value = given ?? xsub.aliases.get(originalName) ?? (originalName === xsub.perlName ? '0' : undefined);
      if (value === undefined) {
        reporter.error(line, `the alias '${original}' is not defined`, 'define it above this line');
        continue;
      }
      if (xsub.aliases.has(name)) reporter.warn(line, `the alias '${written}' is repeated`, 'the last value is used');
      xsub.aliases.set(name, value);
    }
    if (end < text.length && !reportUnknownKeyword(line, reporter)) {
      reporter.error(line, 'cannot read this ALIAS', 'write NAME = VALUE, where the value is a number or a C name');
    }
  }
}

/** Warns about aliases with the same value, because `ix` cannot distinguish them. Sharing with `=>` is deliberate. */
export function checkAliasValues(xsub: Xsub, sections: readonly XsSection[], reporter: XsReporter): void {
  const namesByValue = new Map<string, string>();
  if (!xsub.aliases?.has(xsub.perlName)) namesByValue.set('0', xsub.signature.name);
  for (const line of sections.filter(({ keyword }) => keyword === 'ALIAS').flatMap(entriesOf)) {
    for (const [, name = '', value = ''] of line.text.matchAll(/([\w:]+)\s*=\s*(-?\w+)/g)) {
      const earlier = namesByValue.get(value) ?? name;
      namesByValue.set(value, earlier);
      if (earlier === name) continue;
      reporter.warn(
        line,
        `'${name}' has the same value as '${earlier}'`,
        `if this is intended, write ${name} => ${earlier}`,
      );
    }
  }
}

/** Returns the explicit prototype, or true for ENABLE and false for DISABLE. */
export function readPrototype(section: XsSection, reporter: XsReporter): string | boolean {
  let prototype: string | boolean = '';
  for (const line of entriesOf(section)) {
    const text = line.text.replace(/\s+/g, '');
    if (text === 'ENABLE' || text === 'DISABLE') prototype = text === 'ENABLE';
    else if (PROTOTYPE_PATTERN.test(text)) prototype = text;
    else if (!reportUnknownKeyword(line, reporter)) {
      reporter.error(line, `bad PROTOTYPE value '${text}'`, 'give ENABLE, DISABLE or a Perl prototype such as $;@');
    }
  }
  return prototype;
}

function interfaceOf(xsub: Xsub): NonNullable<Xsub['interface']> {
  xsub.interface ??= { functions: new Map(), getMacro: 'XSINTERFACE_FUNC', setMacro: 'XSINTERFACE_FUNC_SET' };
  return xsub.interface;
}

export function readInterface(xsub: Xsub, section: XsSection, prefix: string | undefined, reporter: XsReporter): void {
  const { functions } = interfaceOf(xsub);
  for (const [cName, line] of wordsOf(section, /[\s,]+/, reporter)) {
    const name = qualify(xsub.packageName, withoutPrefix(cName, prefix));
    if (!/^[A-Za-z_][\w:]*$/.test(cName)) {
      reporter.error(line, `'${cName}' is not the name of a C function`, 'list names, separated by spaces');
    } else if (functions.has(name)) {
      reporter.error(line, `the INTERFACE name '${cName}' is repeated`, 'list each function once');
    }
    functions.set(name, cName);
  }
}

export function readInterfaceMacros(xsub: Xsub, section: XsSection, reporter: XsReporter): void {
  const [getMacro, setMacro] = wordsOf(section, /\s+/, reporter).map(([word]) => word);
  const macros = interfaceOf(xsub);
  macros.getMacro = getMacro ?? macros.getMacro;
  macros.setMacro = setMacro ?? macros.setMacro;
  if (getMacro) return;
  reporter.error(
    section.line,
    'INTERFACE_MACRO: names no macros',
    'list two macros: one that gets the function pointer and one that sets it',
  );
}

/** The keys that `use overload` takes. */
const OPERATORS = new Set(
  `+ - * / % ** << >> x . += -= *= /= %= **= <<= >>= x= .= < <= > >= == != <=> cmp lt le gt ge eq ne & &= | |= ^ ^= &.
  &.= |. |.= ^. ^.= neg ! ~ ~. ++ -- atan2 cos sin exp abs log sqrt int bool "" 0+ qr <> -X \${} @{} %{} &{} *{} ~~
  nomethod =`.split(/\s+/),
);

export function readOverloads(xsub: Xsub, section: XsSection, reporter: XsReporter): void {
  for (const [word, line] of wordsOf(section, /\s+/, reporter)) {
    // perlxs documents the stringification operator as \"\", escaped as in a C string.
    const operator = word.replaceAll('\\"', '"').replace(/,$/, '');
    if (xsub.overloads.includes(operator)) {
      reporter.error(line, `the OVERLOAD operator '${word}' is repeated`, 'list each operator once');
    }
    if (!OPERATORS.has(operator)) {
      reporter.warn(line, `'${word}' is not an operator that perl can overload`, '`perldoc overload` lists them');
    }
    xsub.overloads.push(operator);
  }
}

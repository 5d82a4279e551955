import { tidyType } from './c-text.ts';
import type { SourceLine, XsReporter } from './diagnostics.ts';

/** A TYPEMAP entry: which conversion a C type uses. */
export interface TypeEntry {
  ctype: string;
  xstype: string;
  /** The optional third column. It affects an XSUB's prototype only in the dialect of xsubpp 3.57 and later. */
  prototype?: string | undefined;
}

/** An INPUT or OUTPUT entry. `code` is a template: the contents of a Perl double-quoted string. */
export interface CodeEntry {
  xstype: string;
  code: string;
}

export interface TypemapEntries {
  types: TypeEntry[];
  inputs: CodeEntry[];
  outputs: CodeEntry[];
}

export const PROTOTYPE_PATTERN: RegExp = /^[\\$%&*@;[\]_+]+$/;

const SECTION_HEADING = /^(TYPEMAP|INPUT|OUTPUT)\s*$/;

function parseTypeEntry(text: string): TypeEntry | undefined {
  const words = text.trim().split(/\s+/);
  const prototype = words.length > 2 && PROTOTYPE_PATTERN.test(words.at(-1) ?? '') ? words.pop() : undefined;
  const xstype = words.pop();
  if (!xstype || words.length === 0) return undefined;
  return { ctype: tidyType(words.join(' ')), xstype, ...(prototype && { prototype }) };
}

/** Reads every entry, in order. As in xsubpp, a malformed line is skipped with a warning. */
export function parseTypemap(lines: readonly SourceLine[], reporter: XsReporter): TypemapEntries {
  const entries: TypemapEntries = { types: [], inputs: [], outputs: [] };
  let section = 'TYPEMAP';
  let current: CodeEntry | undefined;
  for (const line of lines) {
    const text = line.text.trimEnd();
    if (text === '' || /^\s*#/.test(text)) continue;
    if (SECTION_HEADING.test(text)) {
      section = text;
      current = undefined;
    } else if (section === 'TYPEMAP') {
      const entry = parseTypeEntry(text);
      if (entry) entries.types.push(entry);
      else
        reporter.warn(line, 'this TYPEMAP entry is ignored', 'give a C type and an XS type, as in `Foo *  T_PTROBJ`');
    } else if (/^\S/.test(text)) {
      current = { xstype: text, code: '' };
      (section === 'INPUT' ? entries.inputs : entries.outputs).push(current);
    } else if (current) {
      current.code += current.code === '' ? text : `\n${text}`;
    } else {
      reporter.warn(line, `this ${section} code is ignored`, 'put the name of its XS type above it, unindented');
    }
  }
  return entries;
}

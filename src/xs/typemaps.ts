import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { writeFileAtomically } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { ModmakeError } from '../support/errors.ts';
import { tidyType } from './c-text.ts';
import { type Diagnostic, XsReporter } from './diagnostics.ts';
import { LineReader, openSource } from './line-reader.ts';
import {
  type CodeEntry,
  PROTOTYPE_PATTERN,
  parseTypemap,
  type TypeEntry,
  type TypemapEntries,
} from './typemap-parser.ts';

export type { CodeEntry, TypeEntry };

/** What to do if an entry already exists. If neither option is set, a duplicate is an error. */
export interface ConflictOptions {
  replace?: boolean | undefined;
  skip?: boolean | undefined;
}

/** An INPUT or OUTPUT entry is found by its XS type, or by a C type that maps to it. */
export type CodeKey = { xstype: string } | { ctype: string };

function typemapError(message: string, hint: string): ModmakeError {
  return new ModmakeError('bad-typemap', message, { hint });
}

function duplicateEntryError(section: string, key: string): ModmakeError {
  return typemapError(`the ${section} entry for '${key}' already exists`, 'pass { replace: true } or { skip: true }');
}

function put<Entry>(
  section: string,
  entries: Map<string, Entry>,
  key: string,
  entry: Entry,
  onConflict: ConflictOptions,
) {
  if (entries.has(key) && !onConflict.replace) {
    if (onConflict.skip) return;
    throw duplicateEntryError(section, key);
  }
  // A replaced entry moves to the end, as in ExtUtils::Typemaps.
  entries.delete(key);
  entries.set(key, entry);
}

function checkXsType(xstype: string): void {
  if (/^[^\s#]\S*$/.test(xstype) && !/^(?:TYPEMAP|INPUT|OUTPUT)$/.test(xstype)) return;
  throw typemapError(`'${xstype}' cannot be the name of an XS type`, 'use one word, such as T_PTROBJ');
}

function normalizeCodeEntry({ xstype, code }: CodeEntry): CodeEntry {
  checkXsType(xstype);
  return { xstype, code: code.trimEnd().replace(/^(?=\S)/gm, '\t') };
}

/** A set of typemap entries, in the order in which they were added. */
export class Typemaps {
  readonly #types = new Map<string, Readonly<TypeEntry>>();
  readonly #inputs = new Map<string, Readonly<CodeEntry>>();
  readonly #outputs = new Map<string, Readonly<CodeEntry>>();
  /** The lines that were ignored when this typemap was read. */
  readonly warnings: Diagnostic[] = [];

  /** A later entry for the same type overrides an earlier one. */
  static fromString(text: string, name = 'typemap'): Typemaps {
    return Typemaps.#fromLines(new LineReader(text.replace(/^\ufeff/, ''), name));
  }

  static fromFile(path: string, fs: FileSystem = new NodeFileSystem()): Typemaps {
    return Typemaps.#fromLines(openSource(fs, resolve(path), path));
  }

  static #fromLines(lines: LineReader): Typemaps {
    const reporter = new XsReporter(lines.file);
    const typemaps = new Typemaps().addEntries(parseTypemap(lines.rest(), reporter), { replace: true });
    for (const warning of reporter.diagnostics) typemaps.warnings.push(warning);
    return typemaps;
  }

  addTypemap({ ctype, xstype, prototype }: TypeEntry, onConflict: ConflictOptions = {}): this {
    const entry = { ctype: tidyType(ctype), xstype, ...(prototype && { prototype }) };
    checkXsType(xstype);
    if (!/^[^#]/.test(entry.ctype)) throw typemapError(`'${ctype}' cannot be a C type`, 'give a type such as `Foo *`');
    if (prototype && !PROTOTYPE_PATTERN.test(prototype)) {
      throw typemapError(`'${prototype}' is not a prototype`, 'use the characters of a Perl prototype, such as `\\@`');
    }
    put('TYPEMAP', this.#types, entry.ctype, entry, onConflict);
    return this;
  }

  addInputmap(entry: CodeEntry, onConflict: ConflictOptions = {}): this {
    put('INPUT', this.#inputs, entry.xstype, normalizeCodeEntry(entry), onConflict);
    return this;
  }

  addOutputmap(entry: CodeEntry, onConflict: ConflictOptions = {}): this {
    put('OUTPUT', this.#outputs, entry.xstype, normalizeCodeEntry(entry), onConflict);
    return this;
  }

  /** Adds the entries that `parseTypemap` returned. */
  addEntries({ types, inputs, outputs }: TypemapEntries, onConflict: ConflictOptions = {}): this {
    for (const entry of types) put('TYPEMAP', this.#types, entry.ctype, entry, onConflict);
    for (const entry of inputs) put('INPUT', this.#inputs, entry.xstype, entry, onConflict);
    for (const entry of outputs) put('OUTPUT', this.#outputs, entry.xstype, entry, onConflict);
    return this;
  }

  /** Adds the entries of another typemap. A merge that fails changes nothing. */
  merge(other: Typemaps, onConflict: ConflictOptions = {}): this {
    if (!onConflict.replace && !onConflict.skip) this.clone().addEntries(other.entries());
    return this.addEntries(other.entries(), onConflict);
  }

  getTypemap(ctype: string): Readonly<TypeEntry> | undefined {
    return this.#types.get(ctype) ?? this.#types.get(tidyType(ctype));
  }

  getInputmap(key: CodeKey): Readonly<CodeEntry> | undefined {
    return this.#inputs.get(this.#xstypeOf(key));
  }

  getOutputmap(key: CodeKey): Readonly<CodeEntry> | undefined {
    return this.#outputs.get(this.#xstypeOf(key));
  }

  #xstypeOf(key: CodeKey): string {
    return 'xstype' in key ? key.xstype : (this.getTypemap(key.ctype)?.xstype ?? '');
  }

  /** Each `remove` method says whether there was such an entry. */
  removeTypemap(ctype: string): boolean {
    return this.#types.delete(tidyType(ctype));
  }

  removeInputmap(xstype: string): boolean {
    return this.#inputs.delete(xstype);
  }

  removeOutputmap(xstype: string): boolean {
    return this.#outputs.delete(xstype);
  }

  entries(): TypemapEntries {
    return {
      types: [...this.#types.values()],
      inputs: [...this.#inputs.values()],
      outputs: [...this.#outputs.values()],
    };
  }

  listMappedCtypes(): string[] {
    return [...this.#types.keys()];
  }

  isEmpty(): boolean {
    return this.#types.size + this.#inputs.size + this.#outputs.size === 0;
  }

  clone(): Typemaps {
    return new Typemaps().addEntries(this.entries());
  }

  /** Returns one message for each problem. `base`, such as perl's own typemap, may supply INPUT and OUTPUT entries. */
  validate(base?: Typemaps): string[] {
    const all = base ? base.clone().merge(this, { replace: true }) : this;
    const { types, inputs, outputs } = this.entries();
    const withoutCode = (section: string, entries: CodeEntry[]) =>
      entries.filter(({ code }) => code === '').map(({ xstype }) => `the ${section} entry ${xstype} has no code`);
    return [
      ...this.warnings.map(({ file, line, message }) => `${file}:${line}: ${message}`),
      ...types
        .filter(({ xstype }) => !all.getInputmap({ xstype }) && !all.getOutputmap({ xstype }))
        .map(({ ctype, xstype }) => `'${ctype}' maps to ${xstype}, which has no INPUT or OUTPUT entry`),
      ...withoutCode('INPUT', inputs),
      ...withoutCode('OUTPUT', outputs),
    ];
  }

  toString(): string {
    const { types, inputs, outputs } = this.entries();
    const rows = types.map(
      ({ ctype, xstype, prototype }) => `${ctype}\t${xstype}${prototype ? `\t${prototype}` : ''}\n`,
    );
    const section = (heading: string, entries: CodeEntry[]) =>
      entries.length > 0 ? `\n${heading}\n${entries.map(({ xstype, code }) => `${xstype}\n${code}\n`).join('')}` : '';
    return `TYPEMAP\n${rows.join('')}${section('INPUT', inputs)}${section('OUTPUT', outputs)}`;
  }

  /** The typemap as a `TYPEMAP:` block for an XS file. */
  toEmbeddedString(): string {
    const text = this.toString();
    let marker = 'END_TYPEMAP';
    while (text.includes(marker)) marker += '_';
    return `TYPEMAP: <<${marker};\n${text}\n${marker}\n`;
  }

  write(path: string, fs: FileSystem = new NodeFileSystem()): void {
    writeFileAtomically(fs, resolve(path), this.toString());
  }
}

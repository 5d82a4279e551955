import { commentTracker } from '../c-text.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import type { LineReader } from '../line-reader.ts';
import type { Fallback, ModuleEnd, XsItem, Xsub } from '../syntax.ts';
import { type LanguageOptions, XS_LANGUAGE_VERSION } from '../translate-options.ts';
import { parseTypemap } from '../typemap-parser.ts';
import { checkCode } from './checks.ts';
import { Conditionals } from './conditionals.ts';
import type { IncludeReader } from './includes.ts';
import { isFileKeyword, type KeywordLine, matchKeyword, readSwitch, reportUnknownKeyword } from './keywords.ts';
import { MODULE_LINE, readParagraphs, readPreamble, type XsParagraph } from './layout.ts';
import { parseXsub } from './xsub.ts';

const MODULE_HINT = 'write MODULE = Foo PACKAGE = Foo, unindented and with nothing after it';
const ALMOST_MODULE_LINE = /^\s*MODULE\s*=/;

const FALLBACKS = new Map<string, Fallback>([
  ['TRUE', 'TRUE'],
  ['1', 'TRUE'],
  ['FALSE', 'FALSE'],
  ['0', 'FALSE'],
  ['UNDEF', 'UNDEF'],
]);

/** Parser state that is reset for each paragraph. */
interface ParagraphState {
  /** In xsubpp, PROTOTYPES takes effect from the next paragraph. */
  prototypes: boolean;
  scope: { enabled: boolean; line: SourceLine } | undefined;
  /** After a keyword, xsubpp lets the rest of the paragraph be indented. */
  afterKeyword: boolean;
  includes: KeywordLine[];
}

export interface ParseContext {
  options: LanguageOptions;
  includes: IncludeReader;
  reporter: XsReporter;
  /** Receives each item as soon as it is parsed. Not keeping a large file's whole tree saves a third of the time. */
  accept(item: XsItem): void;
  /** Generates the prototype for an XSUB that has prototypes enabled but no explicit one. */
  prototypeOf(xsub: Xsub): string;
}

/** Parses the file-level lines after the first MODULE line, and passes each XSUB to `parseXsub`. */
class FileParser {
  readonly #accept: ParseContext['accept'];
  readonly #prototypeOf: ParseContext['prototypeOf'];
  readonly #options: LanguageOptions;
  readonly #includes: IncludeReader;
  readonly #reporter: XsReporter;
  readonly #conditionals: Conditionals;
  readonly #file: ModuleEnd;
  #packageName = '';
  #prefix: string | undefined;
  #prototypes: boolean;

  constructor({ accept, prototypeOf, options, includes, reporter }: ParseContext) {
    this.#accept = accept;
    this.#prototypeOf = prototypeOf;
    this.#options = options;
    this.#includes = includes;
    this.#reporter = reporter;
    this.#conditionals = new Conditionals(reporter);
    this.#file = { kind: 'xs-end', module: '', versionCheck: options.versioncheck ?? true, fallbacks: new Map() };
    this.#prototypes = options.prototypes ?? false;
  }

  async parse(moduleLine: SourceLine, rest: LineReader): Promise<void> {
    this.#accept({ kind: 'xs-start' });
    this.#readModule(moduleLine);
    await this.#parseLines(rest);
    this.#conditionals.reportUnclosed();
    this.#accept(this.#file);
  }

  async #parseLines(lines: LineReader): Promise<void> {
    for (const paragraph of readParagraphs(lines, this.#reporter)) {
      // Like xsubpp, read a paragraph's includes after the paragraph and in reverse order. This affects their packages.
      for (const includeLine of this.#parseParagraph(paragraph).reverse()) {
        await this.#includes.include(includeLine, (included) => this.#parseLines(included));
      }
    }
  }

  /** Returns the paragraph's INCLUDE lines. */
  #parseParagraph({ lines, typemaps }: XsParagraph): KeywordLine[] {
    for (const typemap of typemaps) {
      this.#accept({ kind: 'typemap', entries: parseTypemap(typemap, this.#reporter) });
    }
    const state: ParagraphState = { prototypes: this.#prototypes, scope: undefined, afterKeyword: false, includes: [] };
    for (let index = 0; index < lines.length; ) index = this.#parseItem(lines, index, state);
    if (state.scope?.enabled) {
      this.#reporter.warn(
        state.scope.line,
        'this SCOPE: does not apply to any XSUB',
        'put it inside an XSUB, or directly above an XSUB',
      );
    }
    return state.includes;
  }

  /** Reads the item that starts at a line, and returns the index of the line after it. */
  #parseItem(lines: readonly SourceLine[], index: number, state: ParagraphState): number {
    const line = lines[index] as SourceLine;
    const reporter = this.#reporter;
    if (line.text.startsWith('#')) {
      this.#conditionals.trackDirective(line);
      this.#accept({ kind: 'code', lines: [line] });
      return index + 1;
    }
    if (ALMOST_MODULE_LINE.test(line.text)) {
      this.#readModule(line);
      return index + 1;
    }
    const found = matchKeyword(line);
    const isIndented = /^\s/.test(line.text) && !state.afterKeyword;
    if (found && (isFileKeyword(found.keyword) || found.keyword === 'SCOPE')) {
      if (isIndented) reporter.error(line, `${found.keyword}: is indented`, 'start it in the first column');
      state.afterKeyword = true;
      if (found.keyword === 'BOOT') return this.#readBoot(found, lines, index);
      this.#readKeyword(found, state);
      return index + 1;
    }
    if (found) {
      const hint = 'if it belongs to the XSUB above, indent it; an unindented line after a blank line ends an XSUB';
      reporter.error(line, `${found.keyword}: is outside any XSUB`, hint);
    } else if (!reportUnknownKeyword(line, reporter)) {
      if (!isIndented) return this.#readXsub(lines, index, state);
      reporter.error(line, 'this indented line is outside any XSUB', 'start an XSUB in the first column');
    }
    return this.#conditionals.endOfSection(lines, index);
  }

  #readModule(line: SourceLine): void {
    const [, module, packageName = '', prefix] = MODULE_LINE.exec(line.text) ?? [];
    if (module === undefined) {
      this.#reporter.error(line, 'malformed or indented MODULE line', MODULE_HINT);
      return;
    }
    this.#file.module = module;
    this.#packageName = packageName;
    this.#prefix = prefix;
  }

  #guard(): string | undefined {
    return this.#conditionals.guard((name) => this.#accept({ kind: 'guard', name }));
  }

  #readBoot(found: KeywordLine, lines: readonly SourceLine[], index: number): number {
    const end = this.#conditionals.endOfSection(lines, index);
    const code = lines.slice(index + 1, end);
    const stray = code.find(matchKeyword);
    if (stray) {
      code.length = code.indexOf(stray);
      this.#reporter.warn(stray, 'the rest of this BOOT: section is ignored', 'put a blank line above the keyword');
    }
    checkCode({ ...found, lines: code }, this.#reporter);
    const guard = this.#guard();
    this.#accept({ kind: 'boot', block: { kind: 'code', lines: code }, guard });
    return end;
  }

  #readXsub(lines: readonly SourceLine[], index: number, state: ParagraphState): number {
    const end = this.#conditionals.endOfSection(lines, index);
    const xsubContext = {
      packageName: this.#packageName,
      prefix: this.#prefix,
      prototypes: state.prototypes,
      scoped: state.scope?.enabled ?? false,
      guard: this.#guard(),
      prototypeOf: this.#prototypeOf,
    };
    state.scope = undefined;
    const xsub = parseXsub(lines.slice(index, end), xsubContext, this.#options, this.#reporter);
    if (!xsub) return end;
    this.#accept(xsub);
    if (this.#conditionals.isRedefinition(xsub.symbol)) {
      const hint = 'rename one of the XSUBs, or put them in different branches of an #if';
      this.#reporter.warn(xsub.signature.line, `${xsub.perlName} is defined twice`, hint);
    }
    return end;
  }

  #readKeyword(found: KeywordLine, state: ParagraphState): void {
    const { keyword, value, line } = found;
    const enabled = () => readSwitch(keyword, value, line, this.#reporter);
    switch (keyword) {
      case 'PROTOTYPES':
        this.#prototypes = enabled() ?? this.#prototypes;
        break;
      case 'VERSIONCHECK':
        this.#file.versionCheck = enabled() ?? this.#file.versionCheck;
        break;
      case 'EXPORT_XSUB_SYMBOLS':
        this.#accept({ kind: 'export-symbols', enabled: enabled() ?? false });
        break;
      case 'SCOPE':
        state.scope = { enabled: enabled() ?? false, line };
        break;
      case 'FALLBACK':
        this.#readFallback(found);
        break;
      case 'REQUIRE':
        this.#readRequire(found);
        break;
      case 'INCLUDE':
      case 'INCLUDE_COMMAND':
        state.includes.push(found);
        break;
    }
  }

  #readFallback({ value, line }: KeywordLine): void {
    const fallback = FALLBACKS.get(value.toUpperCase());
    if (fallback) this.#file.fallbacks.set(this.#packageName, fallback);
    else this.#reporter.error(line, `bad FALLBACK value '${value}'`, 'give TRUE, FALSE or UNDEF');
  }

  #readRequire({ value, line }: KeywordLine): void {
    if (!/^\d/.test(value)) {
      this.#reporter.error(line, `bad REQUIRE value '${value}'`, 'give a version of xsubpp, such as 1.922');
    } else if (Number.parseFloat(value) > Number(XS_LANGUAGE_VERSION)) {
      const message = `this file needs xsubpp ${value}, but modmake supports XS only up to ${XS_LANGUAGE_VERSION}`;
      this.#reporter.error(line, message, 'build with --xsubpp system on a perl that has that version');
    }
  }
}

function reportNoModule(lines: readonly SourceLine[], file: string, reporter: XsReporter): void {
  const isCommented = commentTracker();
  const attempt = lines.find((line) => !isCommented(line) && /^\s*MODULE\s*=\s*[\w:]+\s+PACKAGE\b/.test(line.text));
  const binary = lines.find(({ text }) => text.includes('\0'));
  if (attempt) {
    reporter.error(attempt, 'malformed or indented MODULE line', MODULE_HINT);
  } else if (binary) {
    reporter.error(binary, 'this is not a text file', 'give an XS file');
  } else {
    const last = lines.at(-1) ?? { file, number: 1, text: '' };
    reporter.warn(
      last,
      'there is no MODULE line, so the whole file is treated as C',
      `above the XSUBs, ${MODULE_HINT}`,
    );
  }
}

export async function parseXs(source: LineReader, context: ParseContext): Promise<void> {
  const { lines, moduleLine } = readPreamble(source, context.reporter);
  context.accept({ kind: 'code', lines });
  if (moduleLine) await new FileParser(context).parse(moduleLine, source);
  else reportNoModule(lines, source.file, context.reporter);
}

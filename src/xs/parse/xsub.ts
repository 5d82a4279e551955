import { typeInC } from '../c-text.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import type { CodeBlock, OutputEntry, Signature, Xsub, XsubBody } from '../syntax.ts';
import type { LanguageOptions } from '../translate-options.ts';
import { checkCode, checkXsub } from './checks.ts';
import {
  type FileKeyword,
  isFileKeyword,
  type Keyword,
  labelOf,
  matchKeyword,
  readSwitch,
  reportUnknownKeyword,
} from './keywords.ts';
import {
  checkAliasValues,
  entriesOf,
  qualify,
  readAliases,
  readInterface,
  readInterfaceMacros,
  readOverloads,
  readPrototype,
  withoutPrefix,
  type XsSection,
} from './registration.ts';
import { parseSignature } from './signature.ts';
import { parseInputLine } from './variables.ts';

/** The file-level settings in effect where an XSUB starts. */
export interface XsubContext {
  packageName: string;
  prefix: string | undefined;
  prototypes: boolean;
  scoped: boolean;
  guard: string | undefined;
  prototypeOf(xsub: Xsub): string;
}

/** The order in which sections run, which is also the order they must be written in. Other sections may go anywhere. */
const STAGES: Partial<Record<Keyword, number>> = {
  INPUT: 0,
  PREINIT: 0,
  INIT: 1,
  CODE: 2,
  PPCODE: 2,
  POSTCALL: 3,
  OUTPUT: 3,
  CLEANUP: 4,
};

const ORDER_HINT = 'the order is INPUT and PREINIT, INIT, one CODE or PPCODE, POSTCALL and OUTPUT, CLEANUP';

/** Looks for `ST(` and a later `=` in one statement, or for an `XST_m*` macro. xsubpp's test is equally loose. */
function assignsToStack(lines: readonly SourceLine[]): boolean {
  if (!lines.some(({ text }) => text.includes('ST'))) return false;
  const code = lines.map(({ text }) => text).join(' ');
  const assigns = (statement: string) => /\bST\s*\(/.test(statement.slice(0, statement.lastIndexOf('=') + 1));
  return /\bXST_m\w+\s*\(/.test(code) || code.split(';').some(assigns);
}

function splitSections(lines: readonly SourceLine[], header: SourceLine): XsSection[] {
  let section: XsSection = { keyword: 'INPUT', value: '', line: header, lines: [] };
  const sections = [section];
  for (const line of lines) {
    const found = matchKeyword(line);
    if (found) {
      section = { keyword: found.keyword, value: found.value, line, lines: [] };
      sections.push(section);
    } else {
      section.lines.push(line);
    }
  }
  return sections;
}

function emptyBody(condition: string, previous: XsubBody | undefined): XsubBody {
  return {
    condition,
    declarations: [],
    variables: [],
    receiver: undefined,
    init: [],
    action: { kind: 'call' },
    callArguments: previous?.callArguments,
    afterCall: [],
    returnValue: undefined,
    setMagic: previous?.setMagic ?? true,
    cleanup: [],
  };
}

function addSignatureVariables({ className, parameters, variables, line }: Signature, body: XsubBody): void {
  const name = className && parameters[0]?.name;
  if (name && !body.variables.some((variable) => variable.name === name)) {
    const type = name === 'THIS' ? `${className} *` : 'char *';
    body.receiver = { kind: 'variable', line, type, name, byAddress: false };
    body.variables.push(body.receiver);
  }
  if (variables.length > 0) body.variables = body.variables.concat(variables);
}

/** Fills in an XSUB, section by section. */
class SectionReader {
  /** The value of the PROTOTYPE section, if there is one. */
  prototype: string | boolean | undefined;
  readonly #xsub: Xsub;
  readonly #prefix: string | undefined;
  readonly #reporter: XsReporter;
  #body = emptyBody('', undefined);
  /** The keyword of the body's most recent section that is listed in STAGES. */
  #latest: Keyword = 'INPUT';
  #caseCount = 0;

  constructor(xsub: Xsub, prefix: string | undefined, reporter: XsReporter) {
    this.#xsub = xsub;
    this.#prefix = prefix;
    this.#reporter = reporter;
    xsub.bodies.push(this.#body);
  }

  startCase(section: XsSection, isAtTop: boolean): void {
    if (this.#caseCount++ === 0) {
      this.#xsub.bodies.pop();
      const hint = 'if an XSUB uses CASE:, all of its lines must be inside a CASE: section';
      if (!isAtTop) this.#reporter.error(section.line, 'the first CASE: is not at the top of the XSUB', hint);
    } else if (this.#body.condition === '') {
      this.#reporter.error(
        section.line,
        'CASE: cannot follow a CASE: that has no condition',
        'put the CASE: with no condition last',
      );
    }
    this.#body = emptyBody(section.value, this.#body);
    this.#xsub.bodies.push(this.#body);
    this.#latest = 'INPUT';
    this.#readInput(section.lines);
  }

  read(section: XsSection): void {
    const { keyword, value, line } = section;
    const xsub = this.#xsub;
    const body = this.#body;
    const reporter = this.#reporter;
    this.#checkPosition(section);
    switch (keyword) {
      case 'INPUT':
        this.#readInput(entriesOf(section));
        break;
      case 'PREINIT':
        body.declarations.push(this.#codeOf(section));
        break;
      case 'INIT':
        body.init.push(this.#codeOf(section));
        break;
      case 'CODE':
      case 'PPCODE':
        body.action = { kind: keyword, line, block: this.#codeOf(section) };
        break;
      case 'POSTCALL':
        body.afterCall.push(this.#codeOf(section));
        break;
      case 'OUTPUT':
        for (const entry of entriesOf(section)) this.#readOutput(entry);
        break;
      case 'CLEANUP':
        body.cleanup.push(this.#codeOf(section));
        break;
      case 'C_ARGS':
        body.callArguments = [value, ...section.lines.map(({ text }) => text)].join('\n').trim();
        break;
      case 'SCOPE':
        this.#readScope(section);
        break;
      case 'ALIAS':
        readAliases(xsub, section, reporter);
        break;
      case 'PROTOTYPE':
        this.prototype = readPrototype(section, reporter);
        break;
      case 'INTERFACE':
        readInterface(xsub, section, this.#prefix, reporter);
        break;
      case 'INTERFACE_MACRO':
        readInterfaceMacros(xsub, section, reporter);
        break;
      case 'OVERLOAD':
        readOverloads(xsub, section, reporter);
        break;
      case 'ATTRS':
        xsub.attributes = xsub.attributes.concat(entriesOf(section).map(({ text }) => text.trim()));
        break;
      default:
        // tsc fails here if a keyword has no case. `#checkPosition` has reported a file keyword.
        keyword satisfies FileKeyword | 'CASE';
    }
  }

  #checkPosition({ keyword, line }: XsSection): void {
    if (isFileKeyword(keyword)) {
      const problem = /^\s/.test(line.text) ? 'is indented, which puts it' : 'is';
      const other = keyword === 'PROTOTYPES' ? '; for one XSUB, the keyword is PROTOTYPE:' : '';
      const hint = `start it in the first column, after a blank line${other}`;
      this.#reporter.error(line, `${keyword}: ${problem} inside an XSUB`, hint);
    }
    const stage = STAGES[keyword];
    if (stage === undefined) return;
    const latestStage = STAGES[this.#latest] ?? 0;
    if (this.#latest === 'PPCODE') {
      this.#reporter.error(line, `${keyword}: cannot follow PPCODE:`, 'PPCODE returns at its end; use CODE instead');
    } else if (stage < latestStage || (stage === STAGES.CODE && stage === latestStage)) {
      this.#reporter.error(line, `${keyword}: cannot follow ${this.#latest}:`, ORDER_HINT);
    } else {
      this.#latest = keyword;
    }
  }

  #codeOf(section: XsSection): CodeBlock {
    checkCode(section, this.#reporter);
    return { kind: 'code', lines: section.lines };
  }

  #readScope(section: XsSection): void {
    const { value, line, lines } = section;
    const [setting, inputs] = value === '' ? [lines[0]?.text.trim() ?? '', lines.slice(1)] : [value, lines];
    this.#xsub.scoped = readSwitch('SCOPE', setting, line, this.#reporter) ?? false;
    this.#readInput(inputs);
  }

  #readInput(lines: readonly SourceLine[]): void {
    for (const line of lines) {
      const text = line.text.trim();
      if (text.startsWith('NOT_IMPLEMENTED_YET')) {
        this.#body.action = { kind: 'not-implemented' };
      } else if (text.startsWith('#')) {
        this.#body.declarations.push({ kind: 'directive', line });
      } else if (!/^\/\/|^\/\*.*\*\/$/.test(text) && !reportUnknownKeyword(line, this.#reporter)) {
        const variable = parseInputLine(line, this.#reporter);
        if (!variable) continue;
        this.#body.declarations.push(variable);
        this.#body.variables.push(variable);
      }
    }
  }

  #readOutput(line: SourceLine): void {
    const text = line.text.trim();
    const body = this.#body;
    if (text.startsWith('SETMAGIC') && labelOf(line) === 'SETMAGIC') {
      const setting = text.slice(text.indexOf(':') + 1).trim();
      body.setMagic = readSwitch('SETMAGIC', setting, line, this.#reporter) ?? body.setMagic;
      return;
    }
    if (reportUnknownKeyword(line, this.#reporter)) return;
    const end = text.search(/\s/);
    const name = end < 0 ? text : text.slice(0, end);
    const output: OutputEntry = {
      kind: 'output',
      line,
      name,
      code: text.slice(name.length).trim(),
      setMagic: body.setMagic,
    };
    if (name === 'RETVAL' && !body.returnValue) body.returnValue = output;
    else body.afterCall.push(output);
  }
}

export function parseXsub(
  lines: readonly SourceLine[],
  context: XsubContext,
  options: LanguageOptions,
  reporter: XsReporter,
): Xsub | undefined {
  const signature = parseSignature(lines[0] as SourceLine, lines[1], options, reporter);
  if (!signature) return undefined;
  const { packageName, prefix } = context;
  const name = withoutPrefix(signature.name, prefix);
  const rest = lines.slice(signature.line === signature.returnLine ? 1 : 2);
  const sections = splitSections(rest, signature.line);
  const hasCode = sections.some(({ keyword }) => keyword === 'CODE');
  const xsub: Xsub = {
    kind: 'xsub',
    signature,
    packageName,
    perlName: qualify(packageName, name),
    symbol: `${typeInC(packageName, false)}_${name}`,
    guard: context.guard,
    prototype: undefined,
    scoped: context.scoped,
    aliases: undefined,
    interface: undefined,
    overloads: [],
    attributes: [],
    setsStack: hasCode && assignsToStack(rest),
    bodies: [],
  };
  const reader = new SectionReader(xsub, prefix, reporter);
  for (const section of sections) {
    if (section.keyword === 'CASE') reader.startCase(section, section.line === rest[0]);
    else reader.read(section);
  }
  for (const body of xsub.bodies) addSignatureVariables(signature, body);
  const prototype = reader.prototype ?? context.prototypes;
  if (prototype !== false) xsub.prototype = prototype === true ? context.prototypeOf(xsub) : prototype;
  checkXsub(xsub, sections, reporter);
  if (options.author_warnings) checkAliasValues(xsub, sections, reporter);
  return xsub;
}

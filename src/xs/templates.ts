import type { Interpreter } from '../perl/interpreter.ts';
import { asHash, asText, type PerlValue } from '../perl/values.ts';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { memoize } from '../support/memoize.ts';
import { perlLibrary } from '../support/package.ts';
import type { ProcessOptions } from '../support/process.ts';
import type { Reporter, SourceLine } from './diagnostics.ts';
import { compileTemplate, type Expansion, type TemplateVariables } from './interpolate.ts';

/**
 * INPUT code stands between double quotes, so `\"` is a plain quote even inside `${ … }`, and a bare quote ends
 * the string. In other templates a quote is an ordinary character.
 */
export type Quoting = 'double-quotes' | 'none';

interface Request {
  template: string;
  quoting: Quoting;
  variables: TemplateVariables;
  line: SourceLine;
}

function compileQuoted(template: string): Expansion | undefined {
  if (template.replace(/\\./gs, '').includes('"')) return undefined;
  return compileTemplate(template.replace(/\\./gs, (pair) => (pair === '\\"' ? '"' : pair)));
}

const COMPILERS = { 'double-quotes': memoize(compileQuoted), none: memoize(compileTemplate) };

/**
 * Expands templates. Those that hold code are at first only noted; `evaluate` runs them all in one perl, and
 * then the same calls, in the same order, get their answers.
 */
export class Templates {
  #requests: Request[] = [];
  #answers: Iterator<string, undefined> | undefined;

  get needPerl(): boolean {
    return this.#requests.length > 0;
  }

  expand(template: string, quoting: Quoting, variables: TemplateVariables, line: SourceLine): string {
    const expansion = COMPILERS[quoting](template);
    if (expansion) return expansion(variables);
    if (this.#answers) return this.#answers.next().value ?? '';
    this.#requests.push({ template, quoting, variables, line });
    return '';
  }

  async evaluate(perl: Interpreter, options: ProcessOptions, reporter: Reporter): Promise<void> {
    const requests = this.#requests;
    let results: PerlValue | undefined;
    const { stderr } = await perl.run(
      [`-I${perlLibrary}`, '-MModmake::Templates', '-e', 'Modmake::Templates::serve()'],
      {
        ...options,
        host: async (name, [answer]) => {
          if (name === 'templates')
            return requests.map(({ template, quoting, variables }) => [template, quoting, variables]);
          results = answer;
          return null;
        },
      },
    );
    if (!Array.isArray(results)) {
      throw new ModmakeError('bad-template', `perl ended while running typemap code\n${fromBytes(stderr)}`.trimEnd(), {
        hint: 'look for exit or exec in the ${ … } parts of the typemaps',
      });
    }
    const outcomes = results.map(asHash);
    for (const [index, { line, variables }] of requests.entries()) {
      const error = asText(outcomes[index]?.error);
      if (error === '') continue;
      const hint = 'typemap code, defaults and initialisers are Perl strings: write \\$ and \\@ for those characters';
      reporter.error(line, `cannot expand the code for '${variables.var}': ${error}`, hint);
    }
    this.#answers = outcomes.map(({ text }) => asText(text)).values();
    this.#requests = [];
  }
}

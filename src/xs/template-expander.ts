import type { Interpreter } from '../perl/interpreter.ts';
import { asHash, asText, type PerlHash, type PerlValue } from '../perl/values.ts';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { memoize } from '../support/memoize.ts';
import { perlLibrary } from '../support/package.ts';
import type { ProcessOptions } from '../support/process.ts';
import type { SourceLine, XsReporter } from './diagnostics.ts';
import { compileTemplate, type Expansion, type TemplateVariables } from './interpolate.ts';

/**
 * Older xsubpp evaluated INPUT code between double quotes, so `\"` is a plain quote there, even inside `${ … }`. Newer
 * INPUT code uses unescaped quotes. In all other templates a quote is an ordinary character.
 */
export type Quoting = 'double-quotes' | 'none';

/** The C call that an XSUB without CODE makes. Typemap code may rewrite its arguments, as `$func_args`. */
export interface AutomaticCall {
  arguments: string;
}

interface TemplateRequest {
  template: string;
  quoting: Quoting;
  variables: TemplateVariables;
  line: SourceLine;
  call: AutomaticCall | undefined;
}

/** An unescaped quote rules out double quoting, unless the template uses it to concatenate Perl code: `" . … . "`. */
const usesDoubleQuotes = memoize((template) => {
  const unescaped = template.replace(/\\./gs, '');
  return !unescaped.includes('"') || (/"\s*\./.test(unescaped) && /\.\s*"/.test(unescaped));
});

function compileQuoted(template: string): Expansion | undefined {
  if (template.replace(/\\./gs, '').includes('"')) return undefined;
  return compileTemplate(template.replace(/\\./gs, (pair) => (pair === '\\"' ? '"' : pair)));
}

/** Only the first request for a call carries its arguments. Perl keeps them, with any rewrites, for later requests. */
function serializeRequest(
  { template, quoting, variables, call }: TemplateRequest,
  index: number,
  all: readonly TemplateRequest[],
): PerlValue {
  const isSameCall = call !== undefined && call === all[index - 1]?.call;
  return [template, quoting, variables, isSameCall ? null : (call?.arguments ?? '')];
}

const COMPILERS = { 'double-quotes': memoize(compileQuoted), none: memoize(compileTemplate) };

/**
 * Expands templates in two passes. The first pass only queues the templates that contain Perl code. `evaluate` runs
 * them all in one perl. The second pass must make the same `expand` calls in the same order, and gets the results.
 */
export class TemplateExpander {
  #requests: TemplateRequest[] = [];
  #answers: Iterator<PerlHash, undefined> | undefined;

  get needPerl(): boolean {
    return this.#requests.length > 0;
  }

  expand(
    template: string,
    defaultQuoting: Quoting,
    variables: TemplateVariables,
    line: SourceLine,
    call?: AutomaticCall,
  ): string {
    const quoting = defaultQuoting === 'double-quotes' && usesDoubleQuotes(template) ? defaultQuoting : 'none';
    const expansion = COMPILERS[quoting](template);
    if (expansion) return expansion(variables);
    if (!this.#answers) {
      this.#requests.push({ template, quoting, variables, line, call });
      return '';
    }
    const answer = this.#answers.next().value;
    if (call) call.arguments = asText(answer?.func_args);
    return asText(answer?.text);
  }

  async evaluate(perl: Interpreter, options: ProcessOptions, reporter: XsReporter): Promise<void> {
    const requests = this.#requests;
    let results: PerlValue | undefined;
    const { stderr } = await perl.run(
      [`-I${perlLibrary}`, '-MModmake::Templates', '-e', 'Modmake::Templates::serve()'],
      {
        ...options,
        host: async (name, [answer]) => {
          if (name === 'templates') return requests.map(serializeRequest);
          results = answer;
          return null;
        },
      },
    );
    if (!Array.isArray(results)) {
      throw new ModmakeError('bad-template', `perl exited while running typemap code\n${fromBytes(stderr)}`.trimEnd(), {
        hint: 'look for exit or exec in the ${ … } parts of the typemaps',
      });
    }
    const outcomes = results.map(asHash);
    for (const [index, { line, variables }] of requests.entries()) {
      const error = asText(outcomes[index]?.error);
      if (error === '') continue;
      const hint = 'typemap code, defaults and initialisers are Perl strings: write \\$ and \\@ for a literal $ or @';
      reporter.error(line, `cannot expand the code for '${variables.var}': ${error}`, hint);
    }
    this.#answers = outcomes.values();
    this.#requests = [];
  }
}

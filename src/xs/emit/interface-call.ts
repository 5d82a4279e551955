// XSFUNCTION is declared with `()`, which in C23 means no parameters. Each call casts it to the function's real type.
import { declarator, splitAtCommas, typeInC } from '../c-text.ts';
import type { CVariable } from '../syntax.ts';

const ARGUMENT = /^(aTHX_\s+)?(&\s*)?(\w+)$/;

/** The C parameter type for an argument. Undefined unless the argument is aTHX, a variable or a variable's address. */
function parameterFor(argument: string, variables: readonly CVariable[], keepColons: boolean): string | undefined {
  if (argument === 'aTHX') return 'pTHX';
  const [, context, address, name] = ARGUMENT.exec(argument) ?? [];
  const variable = variables.find((candidate) => candidate.name === name);
  if (!variable) return undefined;
  return `${context ? 'pTHX_ ' : ''}${declarator(typeInC(variable.type, keepColons), address ? '*' : '').trimEnd()}`;
}

export interface InterfaceCall {
  returnType: string;
  /** The text between the call's parentheses. */
  callArguments: string;
  variables: readonly CVariable[];
  keepColons: boolean;
}

/** The C expression for the function to call. It may contain preprocessor lines. */
export function interfaceFunction({ returnType, callArguments, variables, keepColons }: InterfaceCall): string {
  const written = callArguments.trim() === '' ? [] : splitAtCommas(callArguments)?.map((argument) => argument.trim());
  if (!written || callArguments.includes('#')) return 'XSFUNCTION';
  const known = written.map((argument) => parameterFor(argument, variables, keepColons));
  const parameters = written.map((argument, index) => known[index] ?? `__typeof__(${argument})`).join(', ') || 'void';
  // The cast goes through `void (*)(void)`, the only function type that compilers convert without a warning.
  const cast = `((${declarator(typeInC(returnType, keepColons), '(*)')}(${parameters}))(void (*)(void))XSFUNCTION)`;
  if (known.every(Boolean)) return cast;
  // An unknown argument may be a macro that expands to several, which breaks `__typeof__`. So cast only in C23.
  return `\n#if defined(__STDC_VERSION__) && __STDC_VERSION__ > 201710L\n${cast}\n#else\nXSFUNCTION\n#endif\n`;
}

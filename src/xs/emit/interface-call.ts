// XSFUNCTION is declared with `()`, which in C23 means no parameters. Each call casts it to the function's real type.
import { declarator, splitAtCommas, typeInC } from '../c-text.ts';
import type { Variable } from '../syntax.ts';

const ARGUMENT = /^(aTHX_\s+)?(&\s*)?(\w+)$/;

/** Undefined for an expression that is more than a variable or its address. */
function parameterFor(argument: string, variables: readonly Variable[], keepColons: boolean): string | undefined {
  if (argument === 'aTHX') return 'pTHX';
  const [, context, address, name] = ARGUMENT.exec(argument) ?? [];
  const variable = variables.find((candidate) => candidate.name === name);
  if (!variable) return undefined;
  return `${context ? 'pTHX_ ' : ''}${declarator(typeInC(variable.type, keepColons), address ? '*' : '').trimEnd()}`;
}

export interface InterfaceCall {
  returnType: string;
  /** As they stand between the call's parentheses. */
  callArguments: string;
  variables: readonly Variable[];
  keepColons: boolean;
}

/** The expression to call. It may hold preprocessor lines. */
export function interfaceFunction({ returnType, callArguments, variables, keepColons }: InterfaceCall): string {
  const written = callArguments.trim() === '' ? [] : splitAtCommas(callArguments)?.map((argument) => argument.trim());
  if (!written || callArguments.includes('#')) return 'XSFUNCTION';
  const known = written.map((argument) => parameterFor(argument, variables, keepColons));
  const parameters = written.map((argument, index) => known[index] ?? `__typeof__(${argument})`).join(', ') || 'void';
  // By way of the one type of function to which compilers allow any other to be cast without a warning.
  const cast = `((${declarator(typeInC(returnType, keepColons), '(*)')}(${parameters}))(void (*)(void))XSFUNCTION)`;
  if (known.every(Boolean)) return cast;
  // An expression may be a macro for several arguments, so its type is asked for only where C23 needs it.
  return `\n#if defined(__STDC_VERSION__) && __STDC_VERSION__ > 201710L\n${cast}\n#else\nXSFUNCTION\n#endif\n`;
}

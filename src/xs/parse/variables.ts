import { memoize } from '../../support/memoize.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import type { CVariable } from '../syntax.ts';

export const LENGTH_OF: RegExp = /\blength\(\s*(\w+)\s*\)$/;

type VariableDeclaration = Pick<CVariable, 'type' | 'name' | 'byAddress' | 'lengthOf'>;

const readDeclaration = memoize((text): VariableDeclaration | undefined => {
  const last = LENGTH_OF.exec(text) ?? /\b\w+$/.exec(text);
  if (!last) return undefined;
  const written = text.slice(0, last.index).trim();
  const byAddress = written.endsWith('&');
  const type = (byAddress ? written.slice(0, -1) : written).trimEnd().replace(/\s+/g, ' ');
  const lengthOf = last[1];
  return type === ''
    ? undefined
    : { type, name: lengthOf ? `XSauto_length_of_${lengthOf}` : last[0], byAddress, lengthOf };
});

/** Reads `TYPE [&]NAME` or `TYPE length(NAME)`. */
export function parseVariable(text: string, line: SourceLine): CVariable | undefined {
  const declaration = readDeclaration(text);
  if (!declaration) return undefined;
  const { type, name, byAddress, lengthOf } = declaration;
  return { kind: 'variable', line, type, name, byAddress, lengthOf };
}

/** Reads a line of an INPUT section: a variable, and perhaps its initialiser. */
export function parseInputLine(line: SourceLine, reporter: XsReporter): CVariable | undefined {
  const text = line.text.trim();
  const split = text.search(text.endsWith('*/') ? /[=;+]|\/[/*]/ : /[=;+]|\/\//);
  const variable = parseVariable(split < 0 ? text : text.slice(0, split).trimEnd(), line);
  if (!variable) {
    const hint = 'give one type and one name, as in `char *text`; other C belongs under PREINIT: or CODE:';
    reporter.error(line, 'cannot read this as the declaration of a parameter', hint);
    return undefined;
  }
  const operator = text.charAt(split);
  if (operator !== '=' && operator !== ';' && operator !== '+') return variable;
  const code = text.slice(split + 1).trim();
  if (operator === ';' && code === '') return variable;
  if (operator === ';' && /^(?:\/\/[^$@]*|\/\*[^$@]*\*\/)$/.test(code)) {
    const message = `'${variable.name}' is never set from its argument: the comment after the ; is its initialiser`;
    reporter.warn(line, message, 'remove the ; or the comment');
  }
  if (operator === '=' && /^;?$/.test(code)) {
    reporter.error(line, `the initialiser of '${variable.name}' is empty`, 'put a C expression or NO_INIT after the =');
  } else if (operator !== '+' && /^NO_INIT\s*;?$/.test(code)) {
    variable.noInit = true;
  } else {
    variable.initialiser = { operator, code };
  }
  return variable;
}

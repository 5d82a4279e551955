import { splitLastWord } from '../c-text.ts';
import type { Reporter, SourceLine } from '../diagnostics.ts';
import type { Variable } from '../syntax.ts';

const LENGTH_OF = /\blength\(\s*(\w+)\s*\)$/;

/** Splits `TYPE NAME` or `TYPE length(NAME)`. The type or the name may be empty. */
export function splitDeclaration(text: string): { type: string; name: string; lengthOf?: string } {
  const length = text.endsWith(')') ? LENGTH_OF.exec(text) : null;
  if (length?.[1]) {
    return { type: text.slice(0, length.index).trim(), name: `XSauto_length_of_${length[1]}`, lengthOf: length[1] };
  }
  const [type, name] = splitLastWord(text);
  return { type, name };
}

/** Reads `TYPE [&]NAME`. */
export function parseVariable(text: string, line: SourceLine): Variable | undefined {
  const { type: written, name, lengthOf } = splitDeclaration(text);
  const byAddress = written.endsWith('&');
  const type = (byAddress ? written.slice(0, -1) : written).trim().replace(/\s+/g, ' ');
  if (type === '' || name === '') return undefined;
  const variable: Variable = { kind: 'variable', line, type, name, byAddress };
  if (lengthOf) variable.lengthOf = lengthOf;
  return variable;
}

/** Reads a line of an INPUT section: a variable, and perhaps its initialiser. */
export function parseInputLine(line: SourceLine, reporter: Reporter): Variable | undefined {
  const text = line.text.trim();
  const split = text.search(/[=;+]/);
  const variable = parseVariable(split < 0 ? text : text.slice(0, split).trimEnd(), line);
  if (!variable) {
    const hint = 'give one type and one name, as in `char *text`; other C belongs under PREINIT: or CODE:';
    reporter.error(line, 'cannot read this as the declaration of a parameter', hint);
    return undefined;
  }
  const operator = text[split];
  if (operator !== '=' && operator !== ';' && operator !== '+') return variable;
  const code = text.slice(split + 1).trim();
  if (operator === ';' && code === '') return variable;
  if (operator === '=' && /^;?$/.test(code)) {
    reporter.error(line, `the initialiser of '${variable.name}' is empty`, 'put a C expression or NO_INIT after the =');
  } else if (operator !== '+' && /^NO_INIT\s*;?$/.test(code)) {
    variable.noInit = true;
  } else {
    variable.initialiser = { operator, code };
  }
  return variable;
}

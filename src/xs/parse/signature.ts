import { splitAtCommas, tidyType } from '../c-text.ts';
import type { Reporter, SourceLine } from '../diagnostics.ts';
import type { LanguageOptions } from '../options.ts';
import type { Direction, Parameter, Signature, Variable } from '../syntax.ts';
import { parseVariable, splitDeclaration } from './variables.ts';

const HEADER = /^\s*([\w:]+)\s*\((.*)\)\s*(const\s*)?(?:;\s*)?$/s;
const DIRECTION = /^(IN_OUTLIST|IN_OUT|IN|OUTLIST|OUT)\b\s*(?=[^\s=])/;
const RETURN_TYPE = /^(NO_OUTPUT )?(extern "C" )?(static )?(.*)$/s;

type ParameterList = Pick<Signature, 'parameters' | 'variables' | 'ellipsis'>;

/** Splits `int add(a, b)` into its return type and the rest. */
function splitOneLiner(text: string): [returnType: string, header: string] | undefined {
  if (!/\)\s*(?:const\s*)?;?$/.test(text)) return undefined;
  const start = text.startsWith('array(') || text.includes(' array(') ? text.indexOf(')') : 0;
  const name = /(?<![\w:])[\w:]+ ?\(/.exec(text.slice(start));
  const returnType = text.slice(0, start + (name?.index ?? 0)).trim();
  return name && /\w/.test(returnType) ? [returnType, text.slice(start + name.index)] : undefined;
}

function parseParameter(
  written: string,
  line: SourceLine,
  options: LanguageOptions,
): { parameter: Parameter; variable: Variable | undefined } {
  const marked = options.inout === false ? null : DIRECTION.exec(written);
  const text = marked ? written.slice(marked[0].length) : written;
  const equals = text.indexOf('=');
  const declaration = equals < 0 ? text : text.slice(0, equals).trimEnd();
  const variable = options.argtypes === false ? undefined : parseVariable(declaration, line);
  const parameter: Parameter = {
    name: variable?.name ?? declaration,
    usage: variable ? variable.name + (equals < 0 ? '' : text.slice(equals)) : text,
    direction: (marked?.[1] ?? 'IN') as Direction,
    position: undefined,
    defaultValue: equals < 0 ? undefined : text.slice(equals + 1).trim(),
  };
  return { parameter, variable };
}

function parseParameters(
  list: string,
  receiver: string | undefined,
  line: SourceLine,
  options: LanguageOptions,
  reporter: Reporter,
): ParameterList {
  const joined = list.replace(/\\\n\s*/g, ' ').trim();
  const texts = joined === '' ? [] : (splitAtCommas(joined) ?? joined.split(',')).map((text) => text.trim());
  if (receiver) texts.unshift(receiver);
  const result: ParameterList = { parameters: [], variables: [], ellipsis: false };
  const lengths: Variable[] = [];
  let position = 0;
  for (const [index, text] of texts.entries()) {
    const hasEllipsis = text.endsWith('...');
    result.ellipsis ||= hasEllipsis;
    if (text === '...' && index === texts.length - 1) break;
    const { parameter, variable } = parseParameter(hasEllipsis ? text.slice(0, -3) : text, line, options);
    if (parameter.direction !== 'OUTLIST' && !variable?.lengthOf) parameter.position = position++;
    result.parameters.push(parameter);
    if (variable) (variable.lengthOf ? lengths : result.variables).push(variable);
    else if (splitDeclaration(parameter.name).lengthOf) {
      reporter.error(line, `${parameter.name} has no type`, `give it one in the signature: int ${parameter.name}`);
    }
  }
  return { ...result, variables: [...lengths, ...result.variables] };
}

/** Reads the return type and the declaration, which take the first line or the first two. */
export function parseSignature(
  [returnLine, next]: readonly SourceLine[],
  options: LanguageOptions,
  reporter: Reporter,
): Signature | undefined {
  if (!returnLine) return undefined;
  const tidied = tidyType(returnLine.text.replaceAll('\\\n', ' '));
  const oneLiner = options.argtypes === false ? undefined : splitOneLiner(tidied);
  const line = oneLiner ? returnLine : next;
  const [, qualifiedName, list = '', isConst] = HEADER.exec(oneLiner?.[1] ?? line?.text ?? '') ?? [];
  const [, methodClass, name] = /^(?:(.*)::)?(\w+)$/.exec(qualifiedName ?? '') ?? [];
  if (!line || !name) {
    reportBadSignature(returnLine, line, reporter);
    return undefined;
  }
  const [, noOutput, externC, isStatic, returnType = ''] = RETURN_TYPE.exec(oneLiner?.[0] ?? tidied) ?? [];
  const className = methodClass && isConst ? `const ${methodClass}` : methodClass;
  const receiver = className && (isStatic || name === 'new' ? 'CLASS' : 'THIS');
  return {
    returnLine,
    line,
    returnType,
    noOutput: noOutput !== undefined,
    externC: externC !== undefined,
    isStatic: isStatic !== undefined,
    className: className || undefined,
    name,
    ...parseParameters(list, receiver, line, options, reporter),
  };
}

function reportBadSignature(returnLine: SourceLine, line: SourceLine | undefined, reporter: Reporter): void {
  if (/^\s*\/[*/]/.test(returnLine.text)) {
    reporter.error(returnLine, 'a C comment cannot stand between XSUBs', 'start each of its lines with # instead');
  } else if (HEADER.test(returnLine.text)) {
    reporter.error(returnLine, 'this XSUB has no return type', 'put the type, or void, on the line above');
  } else if (line?.text.includes('(')) {
    reporter.error(line, 'cannot read this declaration', 'write NAME(PARAMETERS), and end any unfinished line with \\');
  } else {
    const hint = 'an XSUB is a return type, then NAME(PARAMETERS); inside one, indent whatever follows a blank line';
    reporter.error(returnLine, 'expected an XSUB or a keyword', hint);
  }
}

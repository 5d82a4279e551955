import { memoize } from '../../support/memoize.ts';
import { splitAtCommas, tidyType } from '../c-text.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import type { Direction, Signature } from '../syntax.ts';
import type { LanguageOptions } from '../translate-options.ts';
import { LENGTH_OF, parseVariable } from './variables.ts';

const HEADER = /^\s*(?:([\w:]*)::)?(\w+)\s*\((.*)\)\s*(const\s*)?(?:;\s*)?$/s;
const DIRECTION = /^(IN_OUTLIST|IN_OUT|IN|OUTLIST|OUT)\b\s*(?=[^\s=])/;
const RETURN_TYPE = /^(NO_OUTPUT )?(extern "C" )?(static )?(.*)$/s;

const MAX_PARAMETERS = 1000;

type ReturnTypeInfo = Pick<Signature, 'returnType' | 'noOutput' | 'externC' | 'isStatic'>;

/** Splits `int add(a, b)` into its return type and the rest. */
function splitOneLiner(written: string): { returnType: string; header: string } | undefined {
  if (!written.includes('(')) return undefined;
  const text = tidyType(written.replaceAll('\\\n', ' '));
  if (!/\)\s*(?:const\s*)?;?$/.test(text)) return undefined;
  const start = text.startsWith('array(') || text.includes(' array(') ? text.indexOf(')') : 0;
  const name = /(?<![\w:])[\w:]+ ?\(/.exec(text.slice(start));
  const returnType = text.slice(0, start + (name?.index ?? 0)).trim();
  return name && /\w/.test(returnType) ? { returnType, header: text.slice(start + name.index) } : undefined;
}

const readReturnType = memoize((text): ReturnTypeInfo => {
  const [, noOutput, externC, isStatic, returnType = ''] =
    RETURN_TYPE.exec(tidyType(text.replaceAll('\\\n', ' '))) ?? [];
  return { returnType, noOutput: Boolean(noOutput), externC: Boolean(externC), isStatic: Boolean(isStatic) };
});

const splitParameters = memoize((list): readonly string[] => {
  const joined = list.replace(/\\\n\s*/g, ' ').trim();
  return joined === '' ? [] : (splitAtCommas(joined) ?? joined.split(',')).map((text) => text.trim());
});

function addParameter(signature: Signature, written: string, options: LanguageOptions, reporter: XsReporter): void {
  const { line, parameters, variables } = signature;
  const marked = options.inout === false ? null : DIRECTION.exec(written);
  const direction = (marked?.[1] ?? 'IN') as Direction;
  const text = marked ? written.slice(marked[0].length) : written;
  const equals = text.indexOf('=');
  const declaration = equals < 0 ? text : text.slice(0, equals).trimEnd();
  const defaultValue = equals < 0 ? undefined : text.slice(equals + 1).trim();
  const variable = options.argtypes === false ? undefined : parseVariable(declaration, line);
  const isPassed = direction !== 'OUTLIST' && !variable?.lengthOf;
  const position = isPassed ? signature.maxArguments++ : undefined;
  if (isPassed && defaultValue === undefined) signature.minArguments++;
  if (isPassed) signature.usage.push(variable ? variable.name + (equals < 0 ? '' : text.slice(equals)) : text);
  parameters.push({ name: variable?.name ?? declaration, direction, position, defaultValue });
  if (variable?.lengthOf) variables.splice(variables.filter(({ lengthOf }) => lengthOf).length, 0, variable);
  else if (variable) variables.push(variable);
  else if (LENGTH_OF.test(declaration)) {
    reporter.warn(
      line,
      `${declaration} has no type, so it is treated as an argument that the Perl caller must pass`,
      `add a type in the signature: int ${declaration}`,
    );
  }
}

/** Reads the return type and the declaration, which take one line or two. */
export function parseSignature(
  returnLine: SourceLine,
  next: SourceLine | undefined,
  options: LanguageOptions,
  reporter: XsReporter,
): Signature | undefined {
  const oneLiner = options.argtypes === false ? undefined : splitOneLiner(returnLine.text);
  const line = oneLiner ? returnLine : next;
  const header = line && HEADER.exec(oneLiner?.header ?? line.text);
  if (!header) {
    reportBadSignature(returnLine, line, reporter);
    return undefined;
  }
  const { 1: methodClass, 2: name = '', 3: list = '', 4: isConst } = header;
  const { returnType, noOutput, externC, isStatic } = readReturnType(oneLiner?.returnType ?? returnLine.text);
  const className = methodClass ? `${isConst ? 'const ' : ''}${methodClass}` : undefined;
  const signature: Signature = {
    returnLine,
    line,
    returnType,
    noOutput,
    externC,
    isStatic,
    className,
    name,
    parameters: [],
    variables: [],
    usage: [],
    minArguments: 0,
    maxArguments: 0,
    ellipsis: false,
  };
  const texts = splitParameters(list);
  if (texts.length > MAX_PARAMETERS) {
    reporter.error(line, `more than ${MAX_PARAMETERS} parameters`, 'end the list with ... and read the rest as ST(n)');
    return undefined;
  }
  if (className) addParameter(signature, isStatic || name === 'new' ? 'CLASS' : 'THIS', options, reporter);
  texts.forEach((text, index) => {
    const hasEllipsis = text.endsWith('...');
    signature.ellipsis ||= hasEllipsis;
    if (text === '...' && index === texts.length - 1) signature.usage.push(text);
    else addParameter(signature, hasEllipsis ? text.slice(0, -3) : text, options, reporter);
  });
  return signature;
}

function reportBadSignature(returnLine: SourceLine, line: SourceLine | undefined, reporter: XsReporter): void {
  if (/^\s*\/[*/]/.test(returnLine.text)) {
    reporter.error(returnLine, 'a C comment is not allowed between XSUBs', 'start each comment line with # instead');
  } else if (HEADER.test(returnLine.text)) {
    reporter.error(returnLine, 'this XSUB has no return type', 'put the type, or void, on the line above');
  } else if (line?.text.includes('(')) {
    reporter.error(line, 'cannot read this declaration', 'write NAME(PARAMETERS), and end any unfinished line with \\');
  } else {
    const hint =
      'an XSUB starts with a return type, then NAME(PARAMETERS); inside an XSUB, indent the line after a blank line';
    reporter.error(returnLine, 'expected an XSUB or a keyword', hint);
  }
}

// Checks for errors that involve more than one part of an XSUB.
import { nearestName } from '../../support/suggest.ts';
import { commentTracker } from '../c-text.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import type { Signature, Xsub, XsubBody } from '../syntax.ts';
import { labelOf, nearestKeyword } from './keywords.ts';
import type { XsSection } from './registration.ts';

const FILE_LEVEL_LINE = /^\s*(MODULE(?=\s*=\s*[\w:]+\s+PACKAGE\s*=)|TYPEMAP(?=\s*:\s*<<))/;

/** Checks a section of C code for lines that the author probably meant as XS. */
export function checkCode({ keyword, value, line, lines }: XsSection, reporter: XsReporter): void {
  if (value !== '' && !/^(?:\/\*.*\*\/|\/\/.*|;)$/.test(value)) {
    reporter.warn(line, `the text after ${keyword}: is ignored`, 'move it to the next line');
  }
  let commented: boolean[] | undefined;
  for (let index = 0; index < lines.length; index++) {
    const current = lines[index] as SourceLine;
    const fileLevel = FILE_LEVEL_LINE.exec(current.text)?.[1];
    const label = labelOf(current);
    if (!fileLevel && !label) continue;
    commented ??= lines.map(commentTracker());
    if (commented[index]) continue;
    if (fileLevel) {
      reporter.error(current, `${fileLevel} is inside ${keyword}:`, 'start it in the first column, after a blank line');
    } else if (label) {
      checkLabel(label, current, lines[index + 1], reporter);
    }
  }
}

/** `WORD:` is a valid C label, so it is an error only when a bare RETVAL follows it (a misspelled OUTPUT:). */
function checkLabel(label: string, line: SourceLine, next: SourceLine | undefined, reporter: XsReporter): void {
  const nearest = nearestKeyword(label);
  const hint = nearest ? `did you mean ${nearest}:?` : '`perldoc perlxs` lists the keywords';
  const following = line.text.slice(line.text.indexOf(':') + 1).trim() || next?.text.trim();
  if (following === 'RETVAL') reporter.error(line, `unknown keyword ${label}:`, hint);
  else if (nearest && label.length > 5)
    reporter.warn(line, `${label}: is not a keyword, so it is treated as a C label`, hint);
}

function checkParameters({ parameters, variables, line }: Signature, body: XsubBody, reporter: XsReporter): void {
  const isDeclared = (name: string) => body.variables.some((variable) => variable.name === name);
  for (const { name, defaultValue, direction } of parameters) {
    if (defaultValue === '' && isDeclared(name)) {
      reporter.error(line, `the default of '${name}' is empty`, 'put a C expression or NO_INIT after the =');
    }
    if (direction.endsWith('OUTLIST') && !isDeclared(name)) {
      reporter.error(line, `the ${direction} parameter '${name}' has no type`, 'add its type in the signature');
    }
  }
  for (const { name, lengthOf } of variables) {
    if (lengthOf === undefined) continue;
    const string = parameters.find((parameter) => parameter.name === lengthOf);
    const length = parameters.find((parameter) => parameter.name === name);
    if (string?.position === undefined) {
      reporter.error(line, `length(${lengthOf}) does not refer to an argument`, 'use the name of a string argument');
    } else if (length?.defaultValue !== undefined) {
      reporter.error(line, `length(${lengthOf}) cannot have a default`, 'remove it: Perl never passes this parameter');
    }
  }
}

function checkDeclarations({ variables, declarations }: XsubBody, reporter: XsReporter): void {
  // Under #if and #else, one name may be declared twice.
  if (variables.length < 2 || declarations.some(({ kind }) => kind === 'directive')) return;
  const lines = new Map<string, SourceLine>();
  variables.forEach(({ name, line }) => {
    const earlier = lines.get(name);
    if (earlier)
      reporter.error(
        earlier.number > line.number ? earlier : line,
        `'${name}' is declared twice`,
        'remove one of the declarations',
      );
    lines.set(name, line);
  });
}

function checkOutputs({ parameters, returnType, noOutput }: Signature, body: XsubBody, reporter: XsReporter): void {
  const seen = body.returnValue ? ['RETVAL'] : [];
  for (const item of body.afterCall) {
    if (item.kind !== 'output') continue;
    const { name, line } = item;
    if (seen.includes(name)) {
      reporter.error(line, `'${name}' is listed twice in OUTPUT`, 'list it once');
    } else if (!parameters.some((parameter) => parameter.name === name && parameter.position !== undefined)) {
      const nearest = nearestName(name, ['RETVAL', ...parameters.map((parameter) => parameter.name)]);
      const hint = nearest && nearest !== name ? `did you mean ${nearest}?` : 'list RETVAL or arguments, one per line';
      reporter.error(line, `OUTPUT names '${name}', which is not an argument`, hint);
    }
    seen.push(name);
  }
  const returnsNothing = returnType === 'void' || noOutput;
  if (body.returnValue?.code === '' && returnsNothing) {
    const hint = noOutput ? 'remove NO_OUTPUT or this line' : 'give the XSUB a return type, or remove this line';
    reporter.error(body.returnValue.line, 'this XSUB has no RETVAL to output', hint);
  }
}

function checkReturnValue(
  { signature, setsStack }: Xsub,
  { action, returnValue }: XsubBody,
  reporter: XsReporter,
): void {
  if (action.kind !== 'CODE' || returnValue || setsStack || signature.returnType === 'void' || signature.noOutput)
    return;
  if (action.block.lines.some(({ text }) => /\bRETVAL\s*[=,)]/.test(text))) {
    reporter.warn(action.line, 'RETVAL is set but never output', 'add an OUTPUT: section that lists RETVAL');
  }
}

export function checkXsub(xsub: Xsub, sections: readonly XsSection[], reporter: XsReporter): void {
  const lineOf = (keyword: string) => sections.findLast((section) => section.keyword === keyword)?.line;
  const aliasLine = xsub.interface && lineOf('ALIAS');
  if (aliasLine) {
    const hint = 'both store their value in XSANY; use two separate XSUBs';
    reporter.error(aliasLine, 'an XSUB cannot have both ALIAS and INTERFACE', hint);
  }
  if (xsub.aliases?.size && xsub.attributes.length > 0) {
    reporter.warn(
      lineOf('ATTRS') ?? xsub.signature.line,
      'ATTRS is ignored in an XSUB that has ALIAS',
      'use one XSUB for each name',
    );
  }
  for (const body of xsub.bodies) {
    checkDeclarations(body, reporter);
    checkParameters(xsub.signature, body, reporter);
    checkOutputs(xsub.signature, body, reporter);
    checkReturnValue(xsub, body, reporter);
  }
}

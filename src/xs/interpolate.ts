// Typemap templates are Perl double-quoted strings. This file expands the simple ones without starting perl.

const VARIABLE_NAMES = [
  'var',
  'type',
  'ntype',
  'subtype',
  'arg',
  'argoff',
  'num',
  'pname',
  'Package',
  'ALIAS',
  'func_name',
  'Full_func_name',
] as const;

export type TemplateVariables = Readonly<Record<(typeof VARIABLE_NAMES)[number], string>>;
export type Expansion = (variables: TemplateVariables) => string;

const SPECIAL = /[\\$]|@(?=[\w{$:])/g;

// Matches `$name` or `${name}`, except where Perl would go on to read a subscript or a package-qualified name.
const VARIABLE = /\$(?:\{\s*(\w+)\s*\}(?!->[[{])|(\w+)(?![\w[{]|->[[{]|::|'[A-Za-z_]))/y;

// The only form of code in perl's own typemap, and the most common elsewhere: ${ CONDITION ? \STRING : \STRING }
const STRING = String.raw`\\(q\[[^[\]\\]*\]|qq\[[^[\]]*\]|"(?:[^"\\]|\\.)*")`;
const CONDITION = String.raw`(?:\$ALIAS|(?:"\$var"|\$var\b)\s*(eq|ne)\s*"(\w+)")`;
const CHOICE = String.raw`\$\{\s*${CONDITION}\s*\?\s*${STRING}\s*:\s*${STRING}\s*\}`;

type TemplatePart = string | Expansion;
type ParsedPart = [part: TemplatePart, length: number] | undefined;

function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

function readEscape(character: string): ParsedPart {
  if (character === 'n') return ['\n', 2];
  if (character === 't') return ['\t', 2];
  return /^\W$/.test(character) ? [character, 2] : undefined;
}

function readVariable(template: string, offset: number): ParsedPart {
  const match = matchAt(VARIABLE, template, offset);
  const name = match && VARIABLE_NAMES.find((known) => known === (match[1] ?? match[2]));
  return match && name ? [(variables) => variables[name], match[0].length] : undefined;
}

function compileString(literal: string): Expansion | undefined {
  if (literal.startsWith('q[')) return () => literal.slice(2, -1);
  return compileTemplate(literal.slice(literal.startsWith('qq[') ? 3 : 1, -1));
}

function readChoice(template: string, offset: number): ParsedPart {
  const match = matchAt(new RegExp(CHOICE, 'sy'), template, offset);
  if (!match) return undefined;
  const [whole, operator, name, first = '', second = ''] = match;
  const ifTrue = compileString(first);
  const ifFalse = compileString(second);
  if (!ifTrue || !ifFalse) return undefined;
  const holds = (variables: TemplateVariables) =>
    operator === undefined ? variables.ALIAS !== '0' : (variables.var === name) === (operator === 'eq');
  return [(variables) => (holds(variables) ? ifTrue : ifFalse)(variables), whole.length];
}

/** Returns undefined if the template contains anything that needs a real perl. */
export function compileTemplate(template: string): Expansion | undefined {
  const parts: TemplatePart[] = [];
  let offset = 0;
  for (let special = matchAt(SPECIAL, template, 0); special; special = matchAt(SPECIAL, template, offset)) {
    const { index } = special;
    const found =
      special[0] === '\\'
        ? readEscape(template.charAt(index + 1))
        : (readVariable(template, index) ?? readChoice(template, index));
    if (!found) return undefined;
    parts.push(template.slice(offset, index), found[0]);
    offset = index + found[1];
  }
  parts.push(template.slice(offset));
  return (variables) =>
    parts.reduce<string>((text, part) => text + (typeof part === 'string' ? part : part(variables)), '');
}

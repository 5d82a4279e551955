// Writes the C that declares an XSUB's variables and initialises them from Perl's arguments.

import { memoize } from '../../support/memoize.ts';
import { declarator, typeInC } from '../c-text.ts';
import type { TemplateVariables } from '../interpolate.ts';
import { conditionalKind } from '../parse/conditionals.ts';
import type { CodeBlock, CVariable, InputDirective, Parameter, Xsub, XsubBody } from '../syntax.ts';
import type { AutomaticCall } from '../template-expander.ts';
import {
  ARRAY_ELEMENT,
  type EmitContext,
  findTemplate,
  findXsType,
  INDENT,
  namesOfType,
  templateVariables,
} from './emit-context.ts';

const PLAIN_ASSIGNMENT = /^\s*\$var =/;

/** A template asks for ENTER and LEAVE with a comment that says "scope". */
const asksForScope = memoize((template) =>
  template.split('\n').some((line) => {
    const start = line.indexOf('/*');
    return start >= 0 && /scope/i.test(line.slice(start, Math.max(start, line.lastIndexOf('*/'))));
  }),
);

/** For DESTROY, which must accept an object that has been reblessed into another class. */
function withoutClassCheck(xstype: string): string {
  return xstype === 'T_REF_IV_PTR' ? 'T_PTRREF' : xstype.replace(/OBJ$/, 'REF');
}

/** Rewrites `SvPVutf8_nolen($arg)` and similar calls so that they also store the string's length. */
function captureLength(template: string): string {
  return template.replace(/\b(SvPV(?:utf8|byte)?)_nolen\(\s*\$arg\s*\)/, '$1($$arg, STRLEN_length_of_$$var)');
}

/** Ends a statement. After a `//` comment or a directive, the semicolon needs a line of its own. */
function terminateStatement(code: string): string {
  if (/\/\/|#/.test(code.slice(code.lastIndexOf('\n') + 1))) return `${code}\n${INDENT};`;
  return code.endsWith(';') ? code : `${code};`;
}

function codeBlocksOf({ declarations, init, action }: XsubBody): CodeBlock[] {
  return [
    ...declarations.filter((item) => item.kind === 'code'),
    ...init,
    ...('block' in action ? [action.block] : []),
  ];
}

/** Generates one body's declarations. Statements that must come after all declarations are collected in `deferred`. */
export class InputEmitter {
  readonly deferred: string[] = [];
  /** Whether the body runs between ENTER and LEAVE. A typemap can ask for that. */
  scoped: boolean;
  readonly #context: EmitContext;
  readonly #xsub: Xsub;
  readonly #body: XsubBody;
  readonly #call: AutomaticCall;
  /** For each NAME in a `length(NAME)` parameter, whether its STRLEN variable has been declared yet. */
  readonly #lengths = new Map<string, boolean>();

  constructor(context: EmitContext, xsub: Xsub, body: XsubBody, call: AutomaticCall) {
    this.#context = context;
    this.#xsub = xsub;
    this.#body = body;
    this.#call = call;
    this.scoped = xsub.scoped;
    for (const { lengthOf } of body.variables) if (lengthOf) this.#lengths.set(lengthOf, false);
  }

  /** The C for an INPUT line. */
  declare(item: CVariable | InputDirective): string {
    if (item.kind === 'directive') {
      if (conditionalKind(item.line)) this.deferred.push(item.line.text);
      return item.line.text;
    }
    const measured = item.lengthOf ?? item.name;
    let length = '';
    if (this.#lengths.get(measured) === false) {
      this.#lengths.set(measured, true);
      length = `${INDENT}STRLEN STRLEN_length_of_${measured};\n`;
    }
    const parameter = this.#xsub.signature.parameters.findLast(({ name }) => name === item.name);
    if (!parameter && !item.initialiser && !item.noInit && this.#isDeclaredInCode(item.name)) return length;
    const declaration = declarator(typeInC(item.type, this.#context.options.hiertype ?? false), item.name);
    return `${length}${INDENT}${terminateStatement(declaration + this.#initialise(item, parameter))}`;
  }

  /** xsubpp drops an INPUT line that matches no parameter, so the author's C may declare the same name again. */
  #isDeclaredInCode(name: string): boolean {
    const declaration = new RegExp(String.raw`^\s*(?!return\b|else\b)\w[\w\s*,]*[\s*,]${name}\s*[=;,[]`);
    return codeBlocksOf(this.#body).some(({ lines }) => lines.some(({ text }) => declaration.test(text)));
  }

  /** Returns what goes on the declaration itself, such as ` = SvIV(ST(0))`, and defers the rest. */
  #initialise(variable: CVariable, parameter: Parameter | undefined): string {
    const { name, initialiser, lengthOf } = variable;
    if (lengthOf) {
      this.deferred.push(`${INDENT}${name} = STRLEN_length_of_${lengthOf};`);
      return '';
    }
    if (variable.noInit) return '';
    if (!initialiser) return parameter?.direction.startsWith('OUT') ? '' : this.#convert(variable, parameter);
    const converted = initialiser.operator === '+' ? this.#convert(variable, parameter) : '';
    const code = this.#expandInitialiser(initialiser.code, variable, parameter);
    if (initialiser.operator === '=') return ` = ${code}`;
    this.deferred.push(`${INDENT}${code}`);
    return converted;
  }

  #variables(variable: CVariable, parameter: Parameter | undefined, type: string): TemplateVariables {
    const position = parameter?.position;
    return templateVariables(this.#xsub, variable, type, position === undefined ? '' : `ST(${position})`, position);
  }

  /** An initialiser is expanded as a Perl string, unless it has no `$` and expansion would destroy a C escape. */
  #expandInitialiser(code: string, variable: CVariable, parameter: Parameter | undefined): string {
    if (!code.includes('$') && /["'][^"'\\]*\\["n]/.test(code)) return code;
    const variables = this.#variables(variable, parameter, variable.type);
    return this.#context.templates.expand(code, 'none', variables, variable.line, this.#call);
  }

  #convert(variable: CVariable, parameter: Parameter | undefined): string {
    if (parameter?.position === undefined) return '';
    const { position, defaultValue } = parameter;
    const { name, line } = variable;
    const { templates, options, reporter } = this.#context;
    const variables = this.#variables(
      variable,
      parameter,
      typeInC(namesOfType(variable.type).tidy, options.hiertype ?? false),
    );
    const xstype = findXsType(this.#context, variable);
    const written = this.#template(variable, xstype, position);
    if (written === undefined) return '';
    const template = this.#lengths.has(name) && xstype !== 'T_PV' ? captureLength(written) : written;
    if (this.#lengths.has(name) && !written.includes('STRLEN_length_of_') && defaultValue !== undefined) {
      const hint = 'remove the default, or take an SV * and call SvPV';
      reporter.error(line, `'${name}' cannot have a default, because it is used in length(${name})`, hint);
    }
    // The typemap's own code may already set the length.
    if (this.#lengths.has(name) && !template.includes('STRLEN_length_of_')) {
      const measure = `SvPV(${variables.arg}, STRLEN_length_of_${name})`;
      if (xstype === 'T_PV') return ` = (${variables.type})${measure}`;
      this.deferred.unshift(`${INDENT}(void)${measure};`);
    }
    this.scoped ||= asksForScope(template);
    const code = templates.expand(template, 'double-quotes', variables, line, this.#call);
    if (defaultValue === 'NO_INIT') {
      this.deferred.push(`${INDENT}if (items >= ${position + 1}) {\n${terminateStatement(code)}\n${INDENT}}`);
    } else if (defaultValue !== undefined) {
      const value = /\$[a-z{]/i.test(defaultValue)
        ? templates.expand(defaultValue, 'none', variables, line, this.#call)
        : defaultValue;
      const fallback = `${INDENT}    ${name} = ${value};`;
      this.deferred.push(
        `${INDENT}if (items < ${position + 1})\n${fallback}\n${INDENT}else {\n${terminateStatement(code)}\n${INDENT}}`,
      );
    } else if (this.scoped || !PLAIN_ASSIGNMENT.test(template)) {
      this.deferred.push(terminateStatement(code));
    } else {
      return code.trimStart().slice(name.length);
    }
    return '';
  }

  #template(variable: CVariable, xstype: string | undefined, position: number): string | undefined {
    const context = this.#context;
    const isDestructor = this.#xsub.signature.name.endsWith('DESTROY');
    const template = findTemplate(
      context,
      'INPUT',
      xstype && isDestructor ? withoutClassCheck(xstype) : xstype,
      variable,
    );
    if (!template?.includes(ARRAY_ELEMENT)) return template;
    const element = { ...variable, type: namesOfType(variable.type).subtype };
    const index = `ix_${variable.name}`;
    const conversion = findTemplate(context, 'INPUT', findXsType(context, element), element)
      ?.replaceAll('$type', '$subtype')
      .replaceAll('ntype', 'subtype')
      .replaceAll('$arg', `ST(${index})`)
      .replace(/is not of (.*")/g, `[arg %d] is not of $1, ${index} + 1`)
      .replace('$var', `${variable.name}[${index} - ${position}]`);
    return conversion && template.replace(ARRAY_ELEMENT, () => conversion.trim());
  }
}

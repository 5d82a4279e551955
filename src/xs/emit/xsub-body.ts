// Writes the C for one XSUB body: declarations, INIT, the call or CODE, outputs, then CLEANUP.
import { declarator, typeInC } from '../c-text.ts';
import type { SourceLine } from '../diagnostics.ts';
import { withoutPrefix } from '../parse/registration.ts';
import type { CVariable, OutputEntry, Xsub, XsubBody } from '../syntax.ts';
import type { AutomaticCall } from '../template-expander.ts';
import { type EmitContext, INDENT, type TypedValue } from './emit-context.ts';
import { InputEmitter } from './input-conversion.ts';
import { interfaceFunction } from './interface-call.ts';
import { pushResult, returnInNewSv, returnInTarget, targetSetter, updateArgument } from './output-conversion.ts';

/** Whether ST(0) is returned ahead of any OUTLIST values. */
export function returnsFirstSlot({ signature, setsStack }: Xsub): boolean {
  return setsStack || (signature.returnType !== 'void' && !signature.noOutput);
}

class BodyEmitter {
  readonly #context: EmitContext;
  readonly #xsub: Xsub;
  readonly #body: XsubBody;
  readonly #variables: CVariable[];
  readonly #automaticCall: AutomaticCall;

  constructor(context: EmitContext, xsub: Xsub, body: XsubBody) {
    this.#context = context;
    this.#xsub = xsub;
    this.#body = body;
    this.#variables = body.variables;
    this.#automaticCall = { arguments: this.#callArguments() };
  }

  emit(): void {
    const { out } = this.#context;
    const { action, init, cleanup } = this.#body;
    const scoped = this.#declare();
    if (action.kind === 'not-implemented') {
      out.line(`${INDENT}Perl_croak(aTHX_ "${this.#xsub.perlName}: not implemented yet");`);
    } else {
      this.#fetchInterfaceFunction();
      out.blocks(init);
      if (action.kind === 'call') out.line(`${INDENT}${this.#call()};`);
      else out.block(action.block);
      if (action.kind === 'PPCODE') out.line(`${scoped ? `${INDENT}LEAVE;\n` : ''}${INDENT}PUTBACK;\n${INDENT}return;`);
      else this.#output();
      out.blocks(cleanup);
    }
    if (scoped) out.line(`${INDENT}}${action.kind === 'PPCODE' ? '' : `\n${INDENT}LEAVE;`}`);
  }

  /** Declares and initialises the variables. Returns whether it opened a scope with ENTER. */
  #declare(): boolean {
    const context = this.#context;
    const { out, options } = context;
    const { signature } = this.#xsub;
    const body = this.#body;
    const inputs = new InputEmitter(context, this.#xsub, body, this.#automaticCall);
    for (const item of body.declarations) {
      if (item.kind === 'code') out.block(item);
      else out.line(inputs.declare(item));
    }
    const isImplemented = body.action.kind !== 'not-implemented';
    const receiver = body.receiver && inputs.declare(body.receiver);
    const typedInSignature = isImplemented ? signature.variables.map((variable) => inputs.declare(variable)) : [];
    if (inputs.scoped) out.line(`${INDENT}ENTER;\n${INDENT}{`);
    if (receiver) out.line(receiver);
    if (!isImplemented) return inputs.scoped;
    if (signature.returnType !== 'void') {
      if (!this.#variables.some(({ name }) => name === 'RETVAL')) {
        out.line(`${INDENT}${declarator(typeInC(signature.returnType, options.hiertype ?? false), 'RETVAL')};`);
      }
      // The author's code may use TARG, so it is declared even if RETVAL is not returned through it.
      if (targetSetter(context, signature.returnType)) out.line(`${INDENT}dXSTARG;`);
    }
    out.lines(typedInSignature);
    out.lines(inputs.deferred);
    return inputs.scoped;
  }

  #fetchInterfaceFunction(): void {
    const { interface: functions, signature } = this.#xsub;
    if (!functions) return;
    const type = typeInC(signature.returnType, this.#context.options.hiertype ?? false);
    this.#context.out.line(`${INDENT}XSFUNCTION = ${functions.getMacro}(${type},cv,XSANY.any_dptr);`);
  }

  #interfaceFunction(): string {
    return interfaceFunction({
      returnType: this.#xsub.signature.returnType,
      callArguments: this.#automaticCall.arguments,
      variables: this.#variables,
      keepColons: this.#context.options.hiertype ?? false,
    });
  }

  #callee(): string {
    const { name, className, isStatic } = this.#xsub.signature;
    const plain = this.#xsub.interface ? this.#interfaceFunction() : withoutPrefix(name, this.#context.options.s);
    if (className === undefined) return plain;
    if (name === 'new') return isStatic ? className : `new ${className}`;
    return isStatic ? `${className}::${plain}` : `THIS->${plain}`;
  }

  #callArguments(): string {
    const { parameters, className, variables } = this.#xsub.signature;
    const { callArguments } = this.#body;
    if (callArguments !== undefined) {
      // A parameter that has `&` in the signature is passed by address in C_ARGS too.
      const takeAddress = (text: string, { name }: CVariable) =>
        text.replace(new RegExp(`&?\\b${name}\\b`), `&${name}`);
      return variables.filter(({ byAddress }) => byAddress).reduce(takeAddress, callArguments);
    }
    const isByAddress = (name: string) =>
      this.#variables.some((variable) => variable.byAddress && variable.name === name);
    return parameters
      .slice(className === undefined ? 0 : 1)
      .map(({ name, direction }) => (direction !== 'IN' || isByAddress(name) ? `&${name}` : name))
      .join(', ');
  }

  #call(): string {
    const { name, className, returnType } = this.#xsub.signature;
    if (className !== undefined && name === 'DESTROY') return 'delete THIS';
    return `${returnType === 'void' ? '' : 'RETVAL = '}${this.#callee()}(${this.#automaticCall.arguments})`;
  }

  #valueOf(name: string, line: SourceLine): TypedValue | undefined {
    const variable = this.#variables.find((candidate) => candidate.name === name);
    if (variable) return variable;
    this.#context.reporter.error(
      line,
      `the output parameter '${name}' has no type`,
      'add its type in the signature, or on a line below the signature',
    );
    return undefined;
  }

  #update({ name, line, code, setMagic }: Omit<OutputEntry, 'kind'>): void {
    const { out } = this.#context;
    const position = this.#xsub.signature.parameters.find((parameter) => parameter.name === name)?.position;
    if (position === undefined) return;
    if (code !== '') {
      out.line(`${INDENT}${code}`);
    } else {
      const value = this.#valueOf(name, line);
      if (value) updateArgument(this.#context, this.#xsub, value, position);
    }
    if (setMagic) out.line(`${INDENT}SvSETMAGIC(ST(${position}));`);
  }

  #output(): void {
    const { parameters, line } = this.#xsub.signature;
    const { afterCall, setMagic } = this.#body;
    for (const item of afterCall) {
      if (item.kind === 'code') this.#context.out.block(item);
      else this.#update(item);
    }
    if (parameters.every(({ direction }) => direction === 'IN')) {
      this.#returnRetval(true);
      return;
    }
    const unlisted = parameters
      .filter(({ direction }) => direction.endsWith('OUT'))
      .map(({ name }) => name)
      .filter((name) => !afterCall.some((item) => item.kind === 'output' && item.name === name));
    for (const name of unlisted.sort()) this.#update({ name, line, code: '', setMagic });
    this.#returnValues();
  }

  #returnValues(): void {
    const context = this.#context;
    const xsub = this.#xsub;
    const extra = xsub.signature.parameters.filter(({ direction }) => direction.endsWith('OUTLIST'));
    const first = returnsFirstSlot(xsub) ? 1 : 0;
    if (extra.length > 0) context.out.line(`${INDENT}XSprePUSH;\n${INDENT}EXTEND(SP,${first + extra.length});`);
    const pushed = this.#returnRetval(extra.length === 0);
    if (extra.length > 0 && first === 1 && !pushed) context.out.line(`${INDENT}++SP;`);
    for (const [index, { name }] of extra.entries()) {
      const value = this.#variables.find((variable) => variable.name === name);
      if (value) pushResult(context, xsub, value, first + index);
    }
  }

  /** Writes the code that returns RETVAL. Returns whether that code moves the stack pointer. */
  #returnRetval(isAlone: boolean): boolean {
    const context = this.#context;
    const { returnType, returnLine, noOutput, className, name } = this.#xsub.signature;
    const { returnValue, action } = this.#body;
    if (returnValue?.code) {
      context.out.line(`${INDENT}${returnValue.code}`);
      return false;
    }
    const isSetByCall = action.kind === 'call' && !(className !== undefined && name === 'DESTROY');
    if (returnType === 'void' || noOutput || !(returnValue || isSetByCall)) return false;
    const value = { name: 'RETVAL', type: returnType, line: returnLine };
    const setter = targetSetter(context, returnType);
    if (setter) returnInTarget(context, this.#xsub, value, setter, isAlone);
    else returnInNewSv(context, this.#xsub, value);
    return setter !== undefined;
  }
}

export function emitBody(context: EmitContext, xsub: Xsub, body: XsubBody): void {
  new BodyEmitter(context, xsub, body).emit();
}

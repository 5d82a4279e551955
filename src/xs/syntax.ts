// The syntax tree of an XS file: a sequence of items. Every node that can be wrong keeps its source line.
import type { SourceLine } from './diagnostics.ts';
import type { TypemapEntries } from './typemap-parser.ts';

/** C that the author wrote, passed on as it is. */
export interface CodeBlock {
  kind: 'code';
  lines: SourceLine[];
}

export type Direction = 'IN' | 'OUT' | 'IN_OUT' | 'OUTLIST' | 'IN_OUTLIST';

export interface Parameter {
  /** For a placeholder such as `SV *`, its whole text. */
  name: string;
  direction: Direction;
  /** Its place on Perl's stack, from 0. OUTLIST and `length()` parameters have none. */
  position: number | undefined;
  /** A C expression, or NO_INIT. */
  defaultValue: string | undefined;
}

/** A C variable, from an INPUT line or from an ANSI signature. */
export interface Variable {
  kind: 'variable';
  line: SourceLine;
  type: string;
  name: string;
  /** Declared with `&`: the C function gets its address. */
  byAddress: boolean;
  /** `=` replaces the typemap's code, `;` replaces it and runs late, and `+` runs after it. */
  initialiser?: { operator: '=' | ';' | '+'; code: string };
  noInit?: boolean;
  /** For `length(NAME)`, that name. */
  lengthOf?: string | undefined;
}

/** A preprocessor line among INPUT lines. */
export interface InputDirective {
  kind: 'directive';
  line: SourceLine;
}

export interface Output {
  kind: 'output';
  line: SourceLine;
  name: string;
  /** Replaces the typemap's code, unless empty. */
  code: string;
  setMagic: boolean;
}

export type Action =
  { kind: 'call' } | { kind: 'not-implemented' } | { kind: 'CODE' | 'PPCODE'; line: SourceLine; block: CodeBlock };

/** One CASE of an XSUB, or the whole of one that has none. */
export interface Body {
  /** Empty for the last resort. */
  condition: string;
  declarations: (Variable | InputDirective | CodeBlock)[];
  /** All of its variables: those declarations, then THIS or CLASS, then the signature's. */
  variables: Variable[];
  /** A C++ method's THIS or CLASS, unless the author declared it. */
  receiver: Variable | undefined;
  init: CodeBlock[];
  action: Action;
  /** C_ARGS. */
  callArguments: string | undefined;
  /** POSTCALL blocks and OUTPUT lines, in their order, without RETVAL. */
  afterCall: (CodeBlock | Output)[];
  returnValue: Output | undefined;
  /** SETMAGIC as it stands after the last OUTPUT line. */
  setMagic: boolean;
  cleanup: CodeBlock[];
}

export interface Signature {
  returnLine: SourceLine;
  line: SourceLine;
  returnType: string;
  noOutput: boolean;
  externC: boolean;
  isStatic: boolean;
  /** The C++ class of a method, with `const` before it for a const method. */
  className: string | undefined;
  /** As written, with any PREFIX. */
  name: string;
  /** A method's begin with THIS or CLASS. */
  parameters: Parameter[];
  /** Those of the parameters that have types in the signature. */
  variables: Variable[];
  /** The arguments as the usage message shows them. */
  usage: string[];
  minArguments: number;
  /** Not counting those that an ellipsis allows. */
  maxArguments: number;
  ellipsis: boolean;
}

export interface Xsub {
  kind: 'xsub';
  signature: Signature;
  packageName: string;
  /** With its package. */
  perlName: string;
  /** The C function's name without `XS_`. */
  symbol: string;
  /** The macro that is defined when the `#if` branch around this XSUB is compiled. */
  guard: string | undefined;
  prototype: string | undefined;
  scoped: boolean;
  /** Full Perl names and their values of `ix`. */
  aliases: Map<string, string> | undefined;
  /** `functions` has full Perl names and their C functions. */
  interface: { functions: Map<string, string>; getMacro: string; setMacro: string } | undefined;

  overloads: string[];
  attributes: string[];
  /** Its CODE puts a value on the stack itself, so it returns one even if it is `void`. */
  setsStack: boolean;
  bodies: Body[];
}

export interface Boot {
  kind: 'boot';
  block: CodeBlock;
  guard: string | undefined;
}

export type Item =
  | Xsub
  | Boot
  | CodeBlock
  | { kind: 'xs-start' }
  | { kind: 'guard'; name: string }
  | { kind: 'typemap'; entries: TypemapEntries }
  | { kind: 'export-symbols'; enabled: boolean }
  | ModuleEnd;

export type Fallback = 'TRUE' | 'FALSE' | 'UNDEF';

/** The last item: what the whole file has settled. */
export interface ModuleEnd {
  kind: 'xs-end';
  /** The last MODULE named, which names the boot function. */
  module: string;
  versionCheck: boolean;
  /** By package. */
  fallbacks: Map<string, Fallback>;
}

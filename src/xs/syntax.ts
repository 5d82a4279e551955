// The syntax tree of an XS file: a sequence of items. Nodes keep their source line for diagnostics.
import type { SourceLine } from './diagnostics.ts';
import type { TypemapEntries } from './typemap-parser.ts';

/** C code that the author wrote, copied to the output unchanged. */
export interface CodeBlock {
  kind: 'code';
  lines: SourceLine[];
}

export type Direction = 'IN' | 'OUT' | 'IN_OUT' | 'OUTLIST' | 'IN_OUTLIST';

export interface Parameter {
  /** For a placeholder such as `SV *`, its whole text. */
  name: string;
  direction: Direction;
  /** Its index on Perl's stack, from 0. OUTLIST and `length()` parameters have none. */
  position: number | undefined;
  /** A C expression, or NO_INIT. */
  defaultValue: string | undefined;
}

/** A C variable, from an INPUT line or from an ANSI signature. */
export interface CVariable {
  kind: 'variable';
  line: SourceLine;
  type: string;
  name: string;
  /** Declared with `&`: the C function gets its address. */
  byAddress: boolean;
  /** `=` replaces the typemap's code. `;` replaces it too, but runs after all declarations. `+` runs after it. */
  initialiser?: { operator: '=' | ';' | '+'; code: string };
  noInit?: boolean;
  /** For a `length(NAME)` parameter, NAME. */
  lengthOf?: string | undefined;
}

/** A preprocessor line among INPUT lines. */
export interface InputDirective {
  kind: 'directive';
  line: SourceLine;
}

export interface OutputEntry {
  kind: 'output';
  line: SourceLine;
  name: string;
  /** Replaces the typemap's code, unless empty. */
  code: string;
  setMagic: boolean;
}

export type BodyAction =
  { kind: 'call' } | { kind: 'not-implemented' } | { kind: 'CODE' | 'PPCODE'; line: SourceLine; block: CodeBlock };

/** One CASE of an XSUB, or the whole XSUB if it has no CASE. */
export interface XsubBody {
  /** Empty for the default CASE, and in an XSUB with no CASE. */
  condition: string;
  declarations: (CVariable | InputDirective | CodeBlock)[];
  /** All variables, in order: those in `declarations`, then THIS or CLASS, then those typed in the signature. */
  variables: CVariable[];
  /** A C++ method's THIS or CLASS, unless the author declared it. */
  receiver: CVariable | undefined;
  init: CodeBlock[];
  action: BodyAction;
  /** The text of the C_ARGS section, which replaces the arguments of the C call. */
  callArguments: string | undefined;
  /** POSTCALL blocks and OUTPUT lines, in their order, without RETVAL. */
  afterCall: (CodeBlock | OutputEntry)[];
  returnValue: OutputEntry | undefined;
  /** The SETMAGIC setting at the end of the OUTPUT lines. */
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
  /** For a C++ method, the first parameter is THIS or CLASS. */
  parameters: Parameter[];
  /** The parameters that have a type in the signature. */
  variables: CVariable[];
  /** The arguments as the usage message shows them. */
  usage: string[];
  minArguments: number;
  /** Does not count the extra arguments that `...` allows. */
  maxArguments: number;
  ellipsis: boolean;
}

export interface Xsub {
  kind: 'xsub';
  signature: Signature;
  packageName: string;
  /** The full Perl name, including the package. */
  perlName: string;
  /** The C function's name without `XS_`. */
  symbol: string;
  /** The macro that is defined when the `#if` branch around this XSUB is compiled. */
  guard: string | undefined;
  prototype: string | undefined;
  scoped: boolean;
  /** Maps each full Perl name to its value of `ix`. */
  aliases: Map<string, string> | undefined;
  /** `functions` maps each full Perl name to its C function. */
  interface: { functions: Map<string, string>; getMacro: string; setMacro: string } | undefined;

  overloads: string[];
  attributes: string[];
  /** The XSUB has CODE and assigns to the stack itself, so it returns a value even if it is `void`. */
  setsStack: boolean;
  bodies: XsubBody[];
}

export interface BootSection {
  kind: 'boot';
  block: CodeBlock;
  guard: string | undefined;
}

export type XsItem =
  | Xsub
  | BootSection
  | CodeBlock
  | { kind: 'xs-start' }
  | { kind: 'guard'; name: string }
  | { kind: 'typemap'; entries: TypemapEntries }
  | { kind: 'export-symbols'; enabled: boolean }
  | ModuleEnd;

export type Fallback = 'TRUE' | 'FALSE' | 'UNDEF';

/** The last item: the settings that apply to the whole file. */
export interface ModuleEnd {
  kind: 'xs-end';
  /** The name on the last MODULE line. The boot function is named after it. */
  module: string;
  versionCheck: boolean;
  /** The FALLBACK setting of each package. */
  fallbacks: Map<string, Fallback>;
}

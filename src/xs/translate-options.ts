import type { FileSystem } from '../fs/file-system.ts';
import type { Interpreter, PerlTarget } from '../perl/interpreter.ts';
import type { Environment } from '../support/process.ts';

/** The ExtUtils::ParseXS version whose language this translator implements. `REQUIRE:` is checked against it. */
export const XS_LANGUAGE_VERSION: string = '3.60';

/** The options that ExtUtils::ParseXS's process_file has, under the same names. */
export interface LanguageOptions {
  /** Give XSUBs prototypes until a PROTOTYPES line says otherwise. Default: no. */
  prototypes?: boolean | undefined;
  /** Check the module's version when it is loaded. Default: yes. */
  versioncheck?: boolean | undefined;
  /** Write `#line` directives. Default: yes. */
  linenumbers?: boolean | undefined;
  /** Return numbers and strings in the calling op's target. Default: yes. */
  optimize?: boolean | undefined;
  /** Recognise IN, OUT, IN_OUT, OUTLIST and IN_OUTLIST. Default: yes. */
  inout?: boolean | undefined;
  /** Recognise types in signatures. Default: yes. */
  argtypes?: boolean | undefined;
  /** Keep `::` in type names. Default: no. */
  hiertype?: boolean | undefined;
  /** Wrap each body in the TRY and CATCHALL macros. Default: no. */
  except?: boolean | undefined;
  /** Warn of aliases that share a value. Default: AUTHOR_WARNINGS in the environment. */
  author_warnings?: boolean | undefined;
  /** Accepted, and has no effect, as in xsubpp. */
  'C++'?: boolean | undefined;
  /** A prefix to take off the names of the C functions that are called. */
  s?: string | undefined;
}

export interface TranslateOptions extends LanguageOptions {
  /** The XS file, relative to `cwd`, as `#line` directives name it. */
  filename: string;
  /** A file to write the C to, relative to `cwd`. */
  output?: string | undefined;
  /** If `output` is not set, the suffix that replaces `.xs` in the C file's name in `#line`. Default: `.c`. */
  csuffix?: string | undefined;
  /** Typemap files besides those on the search path, relative to the XS file. */
  typemap?: readonly string[] | undefined;
  cwd?: string | undefined;
  fs?: FileSystem | undefined;
  /** Runs the code in typemap templates, and replaces `$^X`. Default: the target perl, or the first on PATH. */
  perl?: Interpreter | undefined;
  /** The target perl's details, if already known. Avoids running `perl` to find its typemap. */
  target?: PerlTarget | undefined;
  /** The complete environment for included commands and for perl. */
  env?: Environment | undefined;
}

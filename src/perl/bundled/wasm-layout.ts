// Addresses and offsets in the build of zeroperl.wasm that package.json pins. The build exports none of
// them and has no symbols. README.md in this folder explains how to find each in a disassembly.

/** The file size, which identifies the pinned build. */
export const WASM_BYTES = 25_358_252;

/** The virtual path of the standard library that is compiled in. */
export const BUILT_IN_PREFIX = '/zeroperl';

/** Addresses of C variables, by their names in perl, wasi-libc and zeroperl. */
export const ADDRESS = {
  PL_ppaddr: 29_760_656,
  PL_stack_sp: 29_956_796,
  PL_op: 29_956_800,
  PL_stack_base: 29_956_808,
  PL_markstack_ptr: 29_956_852,
  PL_exit_flags: 29_990_152,
  PL_statusvalue: 29_990_256,
  errno: 30_059_032,
  wasilibc_cwd: 29_956_128,
  zero_perl_can_evaluate: 30_017_828,
  /** The `st_mode` that `stat` reports for each WASI file type, from type 1 on. */
  modeByFileType: 29_738_792,
} as const;

/** Bits of PL_exit_flags. */
export const EXIT_FLAG = { expected: 1, runEndBlocksAtDestruction: 2 } as const;

/** Operators' numbers, from perl's opnames.h. */
export const OPERATOR = {
  backtick: 24,
  open: 230,
  umask: 234,
  sysopen: 250,
  chdir: 303,
  chmod: 307,
  mkdir: 313,
  rmdir: 314,
  open_dir: 315,
  system: 324,
  exec: 325,
} as const;

/** `lstat`, `stat`, and the file tests from `-R` to `-B`. */
export const FILE_TESTS = { first: 274, last: 302 } as const;

/** Offsets in perl's structures, and bits of a scalar's flags. */
export const OP = { type: 16, typeMask: 0x1ff, private: 19, argumentCountMask: 15 } as const;
export const SV = { body: 0, flags: 8, text: 16, lengthInBody: 8 } as const;
export const SV_FLAG = { defined: 0xff00, isText: 0x400, hasGetMagic: 0x20_0000, type: 0xff } as const;
/** The highest type number of a plain scalar: globs and handles come after it. */
export const LAST_SCALAR_TYPE = 7;

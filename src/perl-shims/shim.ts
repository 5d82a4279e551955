import type { PerlValue } from '../perl/values.ts';

/** Answers the calls of one Perl module, by name. `cwd` is the Perl program's current folder. */
export type PerlShim = Record<string, (cwd: string, args: PerlValue[]) => PerlValue | Promise<PerlValue>>;

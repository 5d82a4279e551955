import type { FileSystem } from '../fs/file-system.ts';
import { mksymlists, type SymbolSpec } from '../mksymlists/mksymlists.ts';
import type { PerlTarget } from '../perl/interpreter.ts';
import { asHash, asText } from '../perl/values.ts';
import type { PerlShim } from './shim.ts';

/** Serves perl/bundled/ExtUtils/Mksymlists.pm. `$^O` picks the format; the default, `wasi`, means this system. */
export function createMksymlistsShim(fs: FileSystem, findTarget: () => Promise<PerlTarget>): PerlShim {
  return {
    async write(cwd, [system, spec]) {
      const os = system === 'wasi' ? process.platform : asText(system);
      mksymlists(asHash(spec) as SymbolSpec, { os, fs, cwd, config: (await findTarget()).config });
      return '1';
    },
  };
}

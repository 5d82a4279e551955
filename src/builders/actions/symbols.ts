import { mksymlists } from '../../mksymlists/mksymlists.ts';
import type { SymbolSpec } from '../../mksymlists/symbol-list.ts';
import type { PerlHash } from '../../perl/values.ts';
import type { ActionSite } from './action-site.ts';

export function writeSymbols({ fs, folder }: ActionSite, os: string, specification: PerlHash): void {
  // mksymlists checks the shape of what it is given.
  mksymlists(specification as unknown as SymbolSpec, { os, fs, cwd: folder });
}

import { dirname } from 'node:path';
import { isCoreFolder } from '../installed/core.ts';
import type { Inventory } from '../installed/inventory.ts';
import type { InstalledModule } from '../installed/layout.ts';
import { stateOfFile } from '../installed/verify.ts';
import { withoutEntries } from './bookkeeping.ts';
import { Boundary } from './boundary.ts';
import { NO_CHANGES } from './changes.ts';
import { Destination } from './destination.ts';
import type { NoticeHandler, Plan } from './transaction.ts';
import { AS_OWNER } from './uninstall.ts';

function planPrune(inventory: Inventory, module: InstalledModule, destination: Destination): Plan<string[]> {
  const { fs } = inventory;
  const { files, record, damage } = inventory.contents(module);
  const isMissing = (path: string) => stateOfFile(fs, path, undefined) === 'missing';
  const missing = files.filter(isMissing).sort();
  const leave = (why: string) => ({
    changes: NO_CHANGES,
    result: [],
    warnings: [`did not prune ${module.packlist}: ${why}`],
  });
  if (isCoreFolder(fs, dirname(module.packlist))) return leave("it belongs to Perl's core");
  if (damage) return leave('it is damaged');
  const boundary = new Boundary(fs, module, [], record);
  if (missing.length === files.length && !files.some((path) => boundary.contains(path))) {
    return leave(`all its files are outside ${boundary.tree}, which seems to have been moved`);
  }

  const writes = withoutEntries(destination, module, record, isMissing);
  return { changes: { ...NO_CHANGES, writes }, result: missing, claims: [module.packlist] };
}

/** Removes the entries for missing files from a module's packlist and record. Returns their paths. */
export function pruneMissing(inventory: Inventory, module: InstalledModule, onNotice?: NoticeHandler) {
  const destination = new Destination({ fs: inventory.fs, onNotice });
  return destination.change(module.home, AS_OWNER, () => planPrune(inventory, module, destination));
}

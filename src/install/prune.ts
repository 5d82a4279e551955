import { dirname } from 'node:path';
import { isCoreFolder } from '../installed/core.ts';
import type { Inventory } from '../installed/inventory.ts';
import type { InstalledModule } from '../installed/layout.ts';
import { stateOfFile } from '../installed/verify.ts';
import { RemovalBoundary } from './plan/removal-boundary.ts';
import { planEntryRemoval } from './records/write-records.ts';
import { NO_CHANGES } from './transaction/changes.ts';
import { DestinationTree } from './transaction/destination-tree.ts';
import type { NoticeHandler, TransactionPlan } from './transaction/transaction.ts';
import { AS_OWNER } from './uninstall.ts';

function planPrune(
  inventory: Inventory,
  module: InstalledModule,
  destination: DestinationTree,
): TransactionPlan<string[]> {
  const { fs } = inventory;
  const { files, record, damage } = inventory.contents(module);
  const isMissing = (path: string) => stateOfFile(fs, path, undefined) === 'missing';
  const missing = files.filter(isMissing).sort();
  const skip = (why: string) => ({
    changes: NO_CHANGES,
    result: [],
    warnings: [`did not prune ${module.packlist}: ${why}`],
  });
  if (isCoreFolder(fs, dirname(module.packlist))) return skip("it belongs to Perl's core");
  if (damage) return skip('it is damaged');
  const boundary = new RemovalBoundary(fs, module, [], record);
  if (missing.length === files.length && !files.some((path) => boundary.contains(path))) {
    return skip(`all its files are outside ${boundary.tree}, which seems to have been moved`);
  }

  const writes = planEntryRemoval(destination, module, record, isMissing);
  return { changes: { ...NO_CHANGES, writes }, result: missing, claims: [module.packlist] };
}

/** Removes the entries for missing files from a module's packlist and record. Returns their paths. */
export function pruneMissing(inventory: Inventory, module: InstalledModule, onNotice?: NoticeHandler) {
  const destination = new DestinationTree({ fs: inventory.fs, onNotice });
  return destination.change(module.home, AS_OWNER, () => planPrune(inventory, module, destination));
}

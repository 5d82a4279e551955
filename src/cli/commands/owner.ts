import { resolve } from 'node:path';
import type { Command } from 'commander';
import { describeDamage } from '../../installed/contents.ts';
import { realFolder } from '../../installed/layout.ts';
import { ModmakeError } from '../../support/errors.ts';
import {
  formatLines,
  type InventoryFlags,
  inventoryFor,
  printable,
  withInventoryFlags,
} from '../flags/inventory-flags.ts';
import { printJson, printResult, printWarning } from '../report/output.ts';

async function owner(given: string, flags: InventoryFlags): Promise<void> {
  const inventory = await inventoryFor(flags);
  const path = resolve(given);
  const direct = inventory.ownersOf(path);
  // If no module installed this path, it may be a symlink: look up its target.
  const owners = direct.length > 0 ? direct : inventory.ownersOf(realFolder(inventory.fs, path));
  for (const damage of inventory.ownerIndex.damage) printWarning(printable(describeDamage(damage)));
  if (flags.json) printJson(owners.map(({ name, packlist }) => ({ name, packlist })));
  else printResult(formatLines(owners.map(({ name }) => name)));
  if (owners.length === 0) throw new ModmakeError('no-owner', 'no installed module lists this file', { file: path });
}

export function define(command: Command): void {
  withInventoryFlags(command.argument('<path>', 'an installed file'))
    .addHelpText('after', '\nExample:\n  modmake owner ~/perl5/bin/foo --lib ~/perl5')
    .action(owner);
}

// What list, files, owner, verify and uninstall have in common.
import type { Command } from 'commander';
import { openInventory } from '../install/open-inventory.ts';
import type { Notice } from '../install/transaction.ts';
import type { Inventory } from '../installed/inventory.ts';
import { printProgress, printWarning } from './output.ts';

export interface InventoryFlags {
  lib?: string[];
  perl?: string;
  json?: boolean;
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function addInventoryOptions(command: Command): Command {
  return command
    .option(
      '--lib <dir>',
      "search this INSTALL_BASE or library folder instead of the perl's @INC (repeatable)",
      collect,
    )
    .option('--perl <path>', 'the perl to ask: a path, a name on PATH, or "bundled"')
    .option('--json', 'print the result as JSON');
}

export function printNotice({ kind, message }: Notice): void {
  if (kind === 'warning') printWarning(printable(message));
  else printProgress(`${message}\n`);
}

/** File names and versions come from the disk, and must not be able to steer a terminal or forge a line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function asLines(texts: readonly string[]): string {
  return texts.map((text) => `${printable(text)}\n`).join('');
}

export function inventoryOptions({ lib, perl }: InventoryFlags) {
  return { libs: lib, perl, onNotice: printNotice };
}

export function inventoryFor(flags: InventoryFlags): Promise<Inventory> {
  return openInventory(inventoryOptions(flags));
}

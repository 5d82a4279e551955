import { dirname, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { isInside } from '../../fs/files.ts';
import type { InstalledFileType } from '../../installed/installed.ts';
import { createCanonicalizer, realFolder } from '../../installed/layout.ts';
import { sortedByBytes } from '../../packlist/format.ts';
import {
  collect,
  formatLines,
  type InventoryFlags,
  inventoryFor,
  withInventoryFlags,
} from '../flags/inventory-flags.ts';
import { printData, printJson } from '../report/output.ts';

interface FilesFlags extends InventoryFlags {
  type: InstalledFileType;
  under?: string[];
  dirs?: boolean;
}

const MANUAL_PAGE = /\/man\d\w*\/[^/]+\.\d\w*(?:\.gz)?$/;

async function files(name: string, flags: FilesFlags): Promise<void> {
  const inventory = await inventoryFor(flags);
  const { files: all, damage } = inventory.contents(inventory.find(name));
  const canonical = createCanonicalizer(inventory.fs);
  const under = flags.under?.map((folder) => realFolder(inventory.fs, resolve(folder)));
  const chosen = all
    .filter((path) => flags.type === 'all' || MANUAL_PAGE.test(path) === (flags.type === 'doc'))
    .filter((path) => under?.some((folder) => isInside(canonical(path), folder)) ?? true);
  const paths = sortedByBytes(new Set(flags.dirs ? chosen.map((path) => dirname(path)) : chosen));
  if (flags.json) printJson(paths);
  else printData(formatLines(paths));
  if (damage) throw damage;
}

export function define(command: Command): void {
  const type = new Option('--type <type>', 'manual pages (doc), everything else (prog), or both');
  command
    .argument('<name>', 'a module, or its distribution')
    .addOption(type.choices(['prog', 'doc', 'all']).default('all'))
    .option('--under <dir>', 'only files below this folder (repeatable)', collect)
    .option('--dirs', 'list the folders that contain the files, instead of the files');
  withInventoryFlags(command)
    .addHelpText('after', '\nExample:\n  modmake files Foo::Bar --type doc --lib ~/perl5')
    .action(files);
}

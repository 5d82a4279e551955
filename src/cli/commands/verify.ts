import type { Command } from 'commander';
import { pruneMissing } from '../../install/prune.ts';
import { findModulesOfEarlierPerls, findRebuildReason, type RebuildReason } from '../../installed/rebuilding.ts';
import { type ModuleVerification, verifyModule } from '../../installed/verify.ts';
import {
  formatLines,
  type InventoryFlags,
  inventoryFor,
  printNotice,
  withInventoryFlags,
} from '../flags/inventory-flags.ts';
import { printJson, printProgress, printResult } from '../report/output.ts';

interface VerifyFlags extends InventoryFlags {
  prune?: boolean;
}

type VerifyReport = ModuleVerification & { pruned?: string[]; rebuild?: RebuildReason };

function hasProblems({ missing, changed, unreadable, damaged, rebuild }: VerifyReport): boolean {
  if (rebuild?.isInTheWay) return true;
  return damaged !== undefined || [missing, changed, unreadable].some((paths) => paths.length > 0);
}

function formatFindings(report: VerifyReport): string[] {
  const states = ['missing', 'changed', 'unreadable', 'pruned'] as const;
  const findings = states.flatMap((state) => report[state]?.map((path) => `${state} ${path}`) ?? []);
  if (report.rebuild) findings.push(`built for ${report.rebuild.builtFor}; install it again for this perl`);
  return [...(report.damaged ? [report.damaged] : []), ...findings].map((finding) => `${report.name}: ${finding}`);
}

function formatSummary(reports: readonly VerifyReport[]): string {
  const stale = reports.filter(({ record }) => record === 'stale');
  const unrecorded = reports.filter(({ record }) => record !== 'current').length;
  const counts = `${reports.length} checked, ${reports.filter(hasProblems).length} with problems`;
  return formatLines([
    ...stale.map(({ name }) => `${name}: modmake's record is stale, because another tool has rewritten the packlist`),
    unrecorded > 0 ? `${counts}; ${unrecorded} without a record, checked only for missing files` : counts,
  ]);
}

async function verify(names: string[], flags: VerifyFlags): Promise<void> {
  const inventory = await inventoryFor(flags);
  const core = inventory.core && inventory.fs.lstat(inventory.core.packlist) ? [inventory.core] : [];
  const modules = names.length > 0 ? names.map((name) => inventory.find(name)) : [...core, ...inventory.modules()];
  const reports = await Promise.all(
    modules.map(async (module): Promise<VerifyReport> => {
      const rebuild = await findRebuildReason(inventory, module);
      const verdict = { ...verifyModule(inventory, module), ...(rebuild && { rebuild }) };
      if (!flags.prune || verdict.missing.length === 0) return verdict;
      const pruned = await pruneMissing(inventory, module, printNotice);
      return { ...verdict, missing: pruned.length > 0 ? [] : verdict.missing, pruned };
    }),
  );
  if (flags.json) {
    printJson(reports);
  } else {
    printResult(formatLines(reports.flatMap(formatFindings)));
    printProgress(formatSummary(reports));
  }
  for (const { folder, names: missed } of names.length > 0 ? [] : findModulesOfEarlierPerls(inventory)) {
    printProgress(
      formatLines([
        `these modules are installed only for an earlier perl, in ${folder}; install them again: ${missed.join(' ')}`,
      ]),
    );
  }
  if (reports.some(hasProblems)) process.exitCode = 1;
}

export function define(command: Command): void {
  command
    .argument('[name...]', 'the modules to check; by default, all')
    .option('--prune', 'drop the entries of missing files from the packlists');
  withInventoryFlags(command)
    .addHelpText('after', '\nExample:\n  modmake verify Foo::Bar --lib ~/perl5')
    .action(verify);
}

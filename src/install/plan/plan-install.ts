// Plans one root's changes from the current tree and the distributions to install and remove. It writes nothing.
import { dirname, resolve } from 'node:path';
import { describeOtherPerl, findSharedObject } from '../../installed/built-for.ts';
import type { InstalledModule } from '../../installed/layout.ts';
import { groupBy } from '../../support/collections.ts';
import { ModmakeError } from '../../support/errors.ts';
import { appendEntryEdit } from '../records/perllocal.ts';
import { removeRecords, unlistFiles } from '../records/remove-records.ts';
import { mergeChanges, NO_CHANGES, type TreeChanges } from '../transaction/changes.ts';
import type { DestinationTree } from '../transaction/destination-tree.ts';
import type { TransactionPlan } from '../transaction/transaction.ts';
import type { InstallResult } from '../types.ts';
import { warnOfBrokenDependents } from './broken-dependents.ts';
import {
  findLeftovers,
  findStaleLibraryFiles,
  formatFirstAndCount,
  type InstallPlanContext,
  type Leftovers,
  type NewFile,
  previousPacklists,
} from './leftovers.ts';
import { type LinkPlan, planLinkedFiles } from './linked-files.ts';
import type { NewInstall } from './new-install.ts';
import { installMetaWrites, planWrites } from './plan-writes.ts';
import {
  findOutdatedInstallMeta,
  findPreviousInstalls,
  isSameVersion,
  type PreviousInstall,
  readPreviousInstall,
} from './previous-installs.ts';
import { findRespellings } from './respelling.ts';
import { findShadowingInstalls, findShadows, ownersOfShadows } from './shadows.ts';
import type { SourceFile } from './source-files.ts';
import { TreeScan } from './tree-scan.ts';

/**
 * Throws if the install would overwrite a file that no packlist lists, such as the user's own script in a shared
 * library. `earlier` holds the installs that are being replaced or removed.
 */
function refuseUnownedFiles(
  { scan, inc }: InstallPlanContext,
  { module, sources }: NewInstall,
  skipped: ReadonlySet<SourceFile>,
  earlier: readonly PreviousInstall[],
): void {
  const present = sources.filter((source) => !skipped.has(source) && scan.isRemovable(source.to)).map(({ to }) => to);
  if (present.length === 0) return;
  const listed = new Set(earlier.flatMap(({ files }) => files.map(scan.canonical)));
  const neighbours = scan.neighboursOf(module.home, inc);
  const unowned = present.filter(
    (path) => !listed.has(scan.canonical(path)) && neighbours.otherOwners(path, () => false).length === 0,
  );
  if (unowned.length === 0) return;
  const message = `${module.name} would overwrite ${formatFirstAndCount(unowned)}, which no packlist owns; nothing was changed`;
  throw new ModmakeError('unowned-file', message, { hint: 'move the file away, or use another folder with --lib DIR' });
}

export interface OverwritePolicy {
  /** Refuse to overwrite a file that no packlist owns. */
  protectUnowned?: boolean | undefined;
  /** The packlists of releases that are reinstalled only as a repair. For these, a blocking link is only a warning. */
  repairPacklists?: readonly string[] | undefined;
}

interface Replacement {
  newInstall: NewInstall;
  previousInstalls: PreviousInstall[];
}

/** If two installs have the same packlist, the later would upgrade the earlier, so the earlier is skipped. */
function dropSuperseded({ canonical }: TreeScan, newInstalls: readonly NewInstall[], warnings: string[]): NewInstall[] {
  const last = new Map(newInstalls.map((newInstall) => [canonical(newInstall.module.packlist), newInstall]));
  const title = ({ request }: NewInstall) => [request.distribution ?? request.module, request.version].join(' ').trim();
  return newInstalls.filter((newInstall) => {
    const later = last.get(canonical(newInstall.module.packlist)) ?? newInstall;
    if (later !== newInstall)
      warnings.push(`${title(later)} is installed instead of ${title(newInstall)}: both use the same packlist`);
    return later === newInstall;
  });
}

function createPlanContext(
  scan: TreeScan,
  replacements: Replacement[],
  removed: PreviousInstall[],
  warnings: string[],
): InstallPlanContext {
  const newFiles = new Map<string, NewFile>();
  const overruledFiles = new Set<SourceFile>();
  const outgoing = removed.map(({ module }) => module.packlist);
  for (const { newInstall, previousInstalls } of replacements) {
    for (const source of newInstall.sources) {
      const path = scan.canonical(source.to);
      const earlier = newFiles.get(path);
      if (earlier) overruledFiles.add(earlier.source);
      newFiles.set(path, { newInstall, source });
    }
    outgoing.push(newInstall.module.packlist, ...previousPacklists(newInstall));
    outgoing.push(...previousInstalls.map(({ module }) => module.packlist));
  }
  const inc = [...new Set(replacements.flatMap(({ newInstall }) => newInstall.request.perl.inc))];
  const outgoingPacklists = new Set(outgoing.map(scan.canonical));
  const isOutgoing = ({ packlist }: InstalledModule) => outgoingPacklists.has(scan.canonical(packlist));
  return { scan, newFiles, overruledFiles, outgoingPacklists, isOutgoing, inc, warnings };
}

function leftoversOf(context: InstallPlanContext, { newInstall, previousInstalls }: Replacement): Leftovers[] {
  const installFolders = newInstall.request.trees.map(({ to }) => resolve(to));
  const unlisted = {
    module: newInstall.module,
    record: undefined,
    files: findStaleLibraryFiles(context.scan, newInstall),
  };
  return [...previousInstalls, unlisted].map((earlier) => findLeftovers(context, earlier, installFolders));
}

/** Two perls with the same archname share an INSTALL_BASE's architecture folder, but only one can load its XS code. */
function warnOfOtherPerls({ scan, warnings }: InstallPlanContext, replacements: readonly Replacement[]): void {
  const replaced = replacements.flatMap(({ newInstall, previousInstalls }) => {
    return previousInstalls.flatMap(({ module, files }) => {
      const sharedObject = newInstall.request.perl.version && findSharedObject(files);
      const perl = sharedObject && describeOtherPerl(scan.fs, newInstall.request.perl, module, sharedObject);
      return perl ? { perl, name: module.name } : [];
    });
  });
  for (const [perl, modules] of groupBy(replaced, (each) => each.perl)) {
    const names = formatFirstAndCount(modules.map(({ name }) => name));
    warnings.push(
      `replaced the build of ${names} for ${perl}; if you still use that perl, install its modules into a separate folder`,
    );
  }
}

function planNewInstall(
  context: InstallPlanContext,
  { newInstall, previousInstalls }: Replacement,
  linkPlan: LinkPlan,
  removed: string[],
) {
  const { request, destination, module, libraryFolder } = newInstall;
  const { writes, written, unchanged } = planWrites(context, newInstall, linkPlan);
  // With NO_PACKLIST, remove the previous version's packlist, which would now list the wrong files.
  const isObsolete = request.packlist === undefined && context.scan.isRemovable(module.packlist);
  const changes: TreeChanges = {
    writes,
    edits: request.perllocal ? [appendEntryEdit(request.perllocal, destination, request.env)] : [],
    removals: isObsolete ? [...removed, module.packlist] : removed,
    emptiedFolders: [],
    respellings: findRespellings(context.scan, newInstall, previousInstalls),
  };
  const previousVersion = previousInstalls.find(({ version }) => version !== undefined)?.version;
  const result = { written, unchanged, removed, libraryFolder, ...(previousVersion && { previousVersion }) };
  return { newInstall, changes, result };
}

/** Removes the records and install metadata of removed installs, and those that a new install stores elsewhere. */
function removeOutdatedRecords(
  scan: TreeScan,
  replacements: readonly Replacement[],
  removed: PreviousInstall[],
): TreeChanges {
  const { canonical } = scan;
  const newInstalls = replacements.map(({ newInstall }) => newInstall);
  const packlists = new Set(newInstalls.map(({ module }) => canonical(module.packlist)));
  const metaFolders = new Set(newInstalls.flatMap(installMetaWrites).map(({ path }) => canonical(dirname(path))));
  const earlier = [...removed, ...replacements.flatMap(({ previousInstalls }) => previousInstalls)];
  const metas = replacements.flatMap(({ newInstall, previousInstalls }) =>
    findOutdatedInstallMeta(scan, previousInstalls, newInstall),
  );
  return removeRecords(
    scan,
    earlier.map(({ module }) => module).filter(({ packlist }) => !packlists.has(canonical(packlist))),
    [...findOutdatedInstallMeta(scan, removed), ...metas].filter(({ folder }) => !metaFolders.has(canonical(folder))),
  );
}

/** Updates the packlists and records of the modules whose files UNINST=1 removes. */
function unlistShadows(context: InstallPlanContext, { destination, module }: NewInstall, shadows: readonly string[]) {
  const { scan } = context;
  const gone = new Set(shadows.map(scan.canonical));
  const owners = ownersOfShadows(context, module.home, shadows);
  return owners.map((owner) => unlistFiles(scan, destination, owner, (path) => gone.has(scan.canonical(path))));
}

export function planInstall(
  batchKey: object,
  destination: DestinationTree,
  given: readonly NewInstall[],
  toRemove: readonly InstalledModule[],
  policy: OverwritePolicy,
): TransactionPlan<Map<NewInstall, InstallResult>> {
  const scan = TreeScan.of(batchKey, destination.view, destination.onDisk('/'));
  const { canonical } = scan;
  const warnings: string[] = [];
  const newInstalls = dropSuperseded(scan, given, warnings);
  const replacements = newInstalls.map((newInstall) => {
    return {
      newInstall,
      previousInstalls: [...findPreviousInstalls(scan, newInstall), ...findShadowingInstalls(scan, newInstall)],
    };
  });
  const removed = toRemove.map((module): PreviousInstall => readPreviousInstall(scan, module) ?? { module, files: [] });
  const context = createPlanContext(scan, replacements, removed, warnings);
  const earlier = [...removed, ...replacements.flatMap(({ previousInstalls }) => previousInstalls)];
  for (const { damage } of earlier) {
    if (damage) warnings.push(`${damage}; files of the previous version may remain`);
  }

  const dropped = replacements.map((replacement) => leftoversOf(context, replacement));
  const leftovers = [
    ...dropped.flat(),
    ...removed.map((previousInstall) => findLeftovers(context, previousInstall, [])),
  ];
  const gone = new Set(leftovers.flatMap(({ removals }) => removals.map(canonical)));
  const shadows = newInstalls.map((newInstall) => findShadows(context, newInstall, gone));
  const plans = replacements.map((replacement, index) => {
    const own = new Set(dropped[index]?.flatMap(({ removals }) => removals));
    const { newInstall, previousInstalls } = replacement;
    const isRepair = policy.repairPacklists?.includes(newInstall.module.packlist) ?? false;
    const linkPlan = planLinkedFiles(context, newInstall, previousInstalls, isRepair);
    if (policy.protectUnowned) refuseUnownedFiles(context, newInstall, linkPlan.skipped, earlier);
    return planNewInstall(context, replacement, linkPlan, [...own, ...(shadows[index] ?? [])]);
  });
  const newVersions = plans.flatMap(({ newInstall, result: { previousVersion } }) => {
    return previousVersion && !isSameVersion(previousVersion, newInstall.request.version) ? newInstall : [];
  });
  warnOfBrokenDependents(context, newVersions, gone);
  warnOfOtherPerls(context, replacements);

  const changes = mergeChanges([
    ...leftovers.map(({ removals, emptiedFolders }) => ({ ...NO_CHANGES, removals, emptiedFolders })),
    ...(newInstalls[0] ? unlistShadows(context, newInstalls[0], shadows.flat()) : []),
    removeOutdatedRecords(scan, replacements, removed),
    ...plans.map((plan) => plan.changes),
  ]);
  const read = [
    ...context.outgoingPacklists,
    ...context.newFiles.keys(),
    ...leftovers.flatMap(({ considered }) => considered),
  ];
  return {
    changes,
    claims: [...read, ...changes.removals, ...changes.writes.map(({ path }) => path)],
    warnings: [...new Set([...warnings, ...scan.warnings()])],
    result: new Map(plans.map(({ newInstall, result }) => [newInstall, result])),
  };
}

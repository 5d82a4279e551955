// Plans what one distribution writes: its files, packlist, record and install metadata.
import { join } from 'node:path';
import { INSTALL_JSON, installMetaFolder, MYMETA_JSON } from '../../installed/install-meta.ts';
import { hashOfFile } from '../../installed/records.ts';
import { movesWithPerl } from '../../installed/relocatable.ts';
import { fitsInPacklist } from '../../packlist/format.ts';
import { groupBy } from '../../support/collections.ts';
import { planRecordWrites } from '../records/write-records.ts';
import type { FileWrite } from '../transaction/changes.ts';
import { formatFirstAndCount, type InstallPlanContext } from './leftovers.ts';
import type { LinkPlan } from './linked-files.ts';
import type { NewInstall } from './new-install.ts';
import type { SourceFile } from './source-files.ts';

const READ_ONLY = 0o444;

function installedMode({ mode }: SourceFile): number {
  return mode & 0o111 ? 0o555 : READ_ONLY;
}

function compareWithInstalled(
  { scan, newFiles, overruledFiles }: InstallPlanContext,
  newInstall: NewInstall,
  skipped: ReadonlySet<SourceFile>,
) {
  const env = newInstall.request.env ?? process.env;
  const alwaysCopy = [env.EU_INSTALL_ALWAYS_COPY, env.EU_ALWAYS_COPY].some((value) => value && value !== '0');
  const written: SourceFile[] = [];
  const unchanged: string[] = [];
  const overwritten: string[] = [];
  const overruled: { path: string; by: string }[] = [];
  for (const source of newInstall.sources) {
    if (skipped.has(source)) continue;
    const winner = overruledFiles.has(source) && newFiles.get(scan.canonical(source.to));
    if (winner) {
      if (winner.source.sha256 !== source.sha256)
        overruled.push({ path: source.to, by: winner.newInstall.module.name });
      continue;
    }
    const status = scan.stat(source.to);
    const sameContent = status?.size === source.size && hashOfFile(scan.fs, source.to) === source.sha256;
    if (sameContent && status.mode === installedMode(source) && !alwaysCopy) unchanged.push(source.to);
    else written.push(source);
    if (status && !sameContent) overwritten.push(source.to);
  }
  return { written, unchanged, overwritten, overruled };
}

function formatOverwriteWarning(name: string, paths: readonly string[], owner: string): string {
  return `${name} overwrites ${formatFirstAndCount(paths)}, installed by ${owner}`;
}

function warnOfOverwriting(
  { scan, isOutgoing, inc, warnings }: InstallPlanContext,
  { module }: NewInstall,
  paths: string[],
): void {
  const neighbours = scan.neighboursOf(module.home, inc);
  const ownerOf = (path: string) => neighbours.otherOwner(path, isOutgoing);
  for (const [owner, files] of groupBy(paths, ownerOf))
    if (owner) warnings.push(formatOverwriteWarning(module.name, files, owner));
}

export function installMetaWrites({
  request: { cpanMeta },
  module,
  destination,
}: NewInstall): (FileWrite & { content: Buffer })[] {
  if (!cpanMeta) return [];
  const files = { [MYMETA_JSON]: cpanMeta.mymetaJson, [INSTALL_JSON]: cpanMeta.installJson };
  return Object.entries(files).map(([name, content]) => {
    const path = join(installMetaFolder(module.home, cpanMeta.name), name);
    return { path, content, mode: READ_ONLY, folderMode: destination.folderMode };
  });
}

export function planWrites(
  context: InstallPlanContext,
  newInstall: NewInstall,
  { skipped, links, notRepaired }: LinkPlan,
): { writes: FileWrite[]; written: string[]; unchanged: string[] } {
  const { scan, warnings } = context;
  const { request, destination, module, sources } = newInstall;
  const { written, unchanged, overwritten, overruled } = compareWithInstalled(context, newInstall, skipped);
  warnOfOverwriting(context, newInstall, overwritten);
  for (const [winner, lost] of groupBy(overruled, ({ by }) => by)) {
    const paths = lost.map(({ path }) => path);
    warnings.push(formatOverwriteWarning(winner, paths, module.name));
  }
  for (const { to } of sources.filter((source) => !fitsInPacklist(source.to))) {
    warnings.push(`${JSON.stringify(to)} has a line break in its name, so the packlist leaves it out`);
  }

  const copies = written.map((source) => ({
    path: source.to,
    content: source.content,
    mode: installedMode(source),
    mtimeMs: Math.floor(source.mtimeMs / 1000) * 1000,
    folderMode: destination.folderMode,
  }));
  const metaWrites = installMetaWrites(newInstall).filter(({ path, content }) => {
    return scan.stat(path)?.kind !== 'file' || !scan.fs.readFile(path).equals(content);
  });
  const fields = {
    module: module.name,
    distribution: request.distribution ?? null,
    version: request.version ?? null,
    prerequisites: request.prerequisites ?? {},
    perl: { version: request.perl.version, archname: request.perl.archname },
    files: Object.fromEntries(sources.map((source) => [source.to, source.sha256])),
    links,
    ...(notRepaired[0] && { notRepaired }),
    ...(overruled[0] && { overruledBy: Object.fromEntries(overruled.map(({ path, by }) => [path, by])) }),
    ...(!destination.hasDestdir &&
      movesWithPerl(scan.fs, module.packlist, request.perl.inc) && { relocatable: true as const }),
  };
  const recordWrites = planRecordWrites(destination, module, fields, request.packlist !== undefined);
  return { writes: [...copies, ...metaWrites, ...recordWrites], written: written.map(({ to }) => to), unchanged };
}

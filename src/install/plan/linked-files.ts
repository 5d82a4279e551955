// Plans the files whose path goes through a link out of the tree. installed/links.ts decides who owns such a file.
import { describeLinked, describeProtected, type LinkedFile } from '../../installed/links.ts';
import { hashOfFile } from '../../installed/records.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { InstallPlanContext } from './leftovers.ts';
import type { NewInstall } from './new-install.ts';
import type { PreviousInstall } from './previous-installs.ts';
import type { SourceFile } from './source-files.ts';

export interface LinkPlan {
  /** The files that are not written. */
  skipped: ReadonlySet<SourceFile>;
  /** `links` and `notRepaired` are stored in the record: see `InstallRecord`. */
  links: Record<string, string>;
  notRepaired: string[];
}

/** Whether a path behind a link must not be written. A new file may be written through any link to a folder. */
function isProtected(
  { scan, inc }: InstallPlanContext,
  { module }: NewInstall,
  previousInstalls: readonly PreviousInstall[],
  path: string,
): boolean {
  const links = scan.linksIn(module.home);
  if (!scan.isRemovable(path)) {
    const listedBy = previousInstalls.find(({ files }) => files.includes(path));
    return Boolean(listedBy && links.protectingLink(listedBy.module, path));
  }
  const isFree = (owner: PreviousInstall['module']) => !links.protectingLink(owner, path);
  if (previousInstalls.some((each) => isFree(each.module))) return false;
  const owners = scan.neighboursOf(module.home, inc).otherOwners(path, () => false);
  return !owners.some(isFree);
}

function behindLinkError({ module }: NewInstall, files: readonly LinkedFile[]): ModmakeError {
  const message = `${module.name} would replace files that modmake did not install; nothing was changed:`;
  return new ModmakeError('behind-link', [message, ...describeLinked(files)].join('\n  '), {
    hint: 'remove the link or mount, or move those files away, and run the command again',
  });
}

/** A repair skips a protected file and warns. Any other install throws, unless the file has the right content. */
export function planLinkedFiles(
  context: InstallPlanContext,
  newInstall: NewInstall,
  previousInstalls: readonly PreviousInstall[],
  isRepair: boolean,
): LinkPlan {
  const { scan, warnings } = context;
  const tree = scan.linksIn(newInstall.module.home);
  const record = previousInstalls[0]?.record;
  const [skipped, links] = [new Set<SourceFile>(), new Map<string, string>()];
  const [left, refused]: [LinkedFile[], LinkedFile[]] = [[], []];
  for (const source of newInstall.sources) {
    const path = source.to;
    const link = tree.linkTo(path);
    if (!link) continue;
    const name = tree.nameOf(path);
    const isInTheWay = isProtected(context, newInstall, previousInstalls, path);
    if (!isInTheWay || record?.links?.[name] === link.target) links.set(name, link.target);
    if (!isInTheWay) continue;
    skipped.add(source);
    if (hashOfFile(scan.fs, path) === source.sha256) continue;
    // An install hook installs the same files again, right after the repair.
    const isSameAgain = record?.notRepaired?.includes(name) && record.files[path] === source.sha256;
    (isRepair || isSameAgain ? left : refused).push({ path, link });
  }
  if (refused.length > 0) throw behindLinkError(newInstall, refused);
  warnings.push(...describeProtected(left, 'repair'));
  return { skipped, links: Object.fromEntries(links), notRepaired: left.map(({ path }) => tree.nameOf(path)) };
}

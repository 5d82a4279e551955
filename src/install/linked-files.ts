// Plans the files whose path goes through a link out of the tree. installed/links.ts decides who owns such a file.
import { describeLeft, describeLinked, type LinkedFile } from '../installed/links.ts';
import { hashOfFile } from '../installed/records.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Arrival } from './arrival.ts';
import type { Joint } from './leftovers.ts';
import type { Predecessor } from './predecessors.ts';
import type { Source } from './sources.ts';

export interface LinkPlan {
  /** The files that are not written. */
  skipped: ReadonlySet<Source>;
  /** `links` and `notRepaired` are stored in the record: see `InstallRecord`. */
  links: Record<string, string>;
  notRepaired: string[];
}

/** Whether a path behind a link must not be written. A new file may be written through any link to a folder. */
function isProtected(
  { survey, inc }: Joint,
  { module }: Arrival,
  predecessors: readonly Predecessor[],
  path: string,
): boolean {
  const links = survey.linksIn(module.home);
  if (!survey.isRemovable(path)) {
    const lister = predecessors.find(({ files }) => files.includes(path));
    return Boolean(lister && links.protecting(lister.module, path));
  }
  const isFree = (owner: Predecessor['module']) => !links.protecting(owner, path);
  if (predecessors.some((each) => isFree(each.module))) return false;
  const owners = survey.neighboursOf(module.home, inc).otherOwners(path, () => false);
  return !owners.some(isFree);
}

function refusal({ module }: Arrival, files: readonly LinkedFile[]): ModmakeError {
  const message = `${module.name} would replace content that modmake did not put there; nothing was changed:`;
  return new ModmakeError('behind-link', [message, ...describeLinked(files)].join('\n  '), {
    hint: 'remove the link or mount, or move those files away, and run the command again',
  });
}

/** A repair skips a protected file and warns. Any other install throws, unless the file has the right content. */
export function planLinkedFiles(
  joint: Joint,
  arrival: Arrival,
  predecessors: readonly Predecessor[],
  isRepair: boolean,
): LinkPlan {
  const { survey, warnings } = joint;
  const tree = survey.linksIn(arrival.module.home);
  const record = predecessors[0]?.record;
  const [skipped, links] = [new Set<Source>(), new Map<string, string>()];
  const [left, refused]: [LinkedFile[], LinkedFile[]] = [[], []];
  for (const source of arrival.sources) {
    const path = source.to;
    const link = tree.linkTo(path);
    if (!link) continue;
    const name = tree.nameOf(path);
    const isInTheWay = isProtected(joint, arrival, predecessors, path);
    if (!isInTheWay || record?.links?.[name] === link.target) links.set(name, link.target);
    if (!isInTheWay) continue;
    skipped.add(source);
    if (hashOfFile(survey.fs, path) === source.sha256) continue;
    // An install hook installs the same files again, right after the repair.
    const isSameAgain = record?.notRepaired?.includes(name) && record.files[path] === source.sha256;
    (isRepair || isSameAgain ? left : refused).push({ path, link });
  }
  if (refused.length > 0) throw refusal(arrival, refused);
  warnings.push(...describeLeft(left, 'repair'));
  return { skipped, links: Object.fromEntries(links), notRepaired: left.map(({ path }) => tree.nameOf(path)) };
}

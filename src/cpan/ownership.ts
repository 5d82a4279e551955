// Several releases may provide one package. The owner is taken to be the one whose name is closest to the package's.
import { compareVersions } from '../perl/version.ts';
import type { Release } from './release.ts';

type PackageProvider = Pick<Release, 'distribution' | 'provides'>;

/** How many leading name parts the distribution shares with the module, plus 0.5 if all of its parts match. */
export function nameSimilarity(distribution: string, module: string): number {
  const [own, parts] = [distribution.split('-'), module.split('::')];
  const shared = own.findIndex((part, index) => part !== parts[index]);
  return shared < 0 ? own.length + 0.5 : shared;
}

export function isInNamespaceOf(distribution: string, module: string): boolean {
  return `${module}::`.startsWith(`${distribution.replaceAll('-', '::')}::`);
}

/** Sorts a lockfile's providers of a module, best first. In a tie the last one wins, as in Carton. */
export function sortOwnersFirst<Item>(
  items: readonly Item[],
  module: string,
  providerOf: (item: Item) => PackageProvider,
): readonly Item[] {
  if (items.length < 2) return items;
  return items.toReversed().sort((one, other) => {
    const [left, right] = [providerOf(one), providerOf(other)];
    if (left.distribution === right.distribution) return 0;
    const byName = nameSimilarity(right.distribution, module) - nameSimilarity(left.distribution, module);
    return byName || compareVersions(right.provides?.[module], left.provides?.[module]);
  });
}

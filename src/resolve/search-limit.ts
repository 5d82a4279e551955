// Limits the search, because each release that the solver tries is a download. docs/resolving.md states these limits.
import type { Release } from '../cpan/release.ts';
import { ModmakeError } from '../support/errors.ts';

const MAX_TRIES_PER_DISTRIBUTION = 100;
const MAX_SECOND_CHOICES = 1000;
/** After this many releases of one distribution, change a locked release rather than try even older ones. */
const MAX_TRIES_TO_KEEP_LOCKED = 5;

export class SearchLimit {
  favoursLockfile = true;
  readonly #tried = new Map<string, Set<Release>>();
  #secondChoices = 0;

  /** Throws if a limit is exceeded. Returns true if `favoursLockfile` has just changed. */
  count(releases: readonly Release[]): boolean {
    const before = this.favoursLockfile;
    for (const release of releases) {
      const tried = this.#tried.get(release.distribution) ?? new Set<Release>();
      if (tried.has(release)) continue;
      this.#tried.set(release.distribution, tried.add(release));
      if (tried.size > 1) this.#secondChoices++;
      if (tried.size > MAX_TRIES_TO_KEEP_LOCKED) this.favoursLockfile = false;
      if (tried.size > MAX_TRIES_PER_DISTRIBUTION || this.#secondChoices > MAX_SECOND_CHOICES) throw this.#limitError();
    }
    return before !== this.favoursLockfile;
  }

  /** Returns false if `favoursLockfile` was already false. */
  stopFavouringLockfile(): boolean {
    const before = this.favoursLockfile;
    this.favoursLockfile = false;
    return before;
  }

  #limitError(): ModmakeError {
    const [name, { size }] = [...this.#tried].reduce((most, each) => (each[1].size > most[1].size ? each : most));
    const tried =
      size > MAX_TRIES_PER_DISTRIBUTION
        ? `${MAX_TRIES_PER_DISTRIBUTION} releases of ${name}`
        : `${MAX_SECOND_CHOICES} older releases`;
    return new ModmakeError('search-limit', `no solution was found within the limit of ${tried}`, {
      hint: `require a version range of ${name.replaceAll('-', '::')} that works with this perl and your other modules; to see why one version is rejected, require exactly that version (== 1.23)`,
    });
  }
}

// One archive or folder, with where it comes from.

export type Origin =
  | { kind: 'folder'; path: string }
  | { kind: 'archive'; path: string }
  /**
   * `pathname` is below a mirror's `authors/id/`. With `url`, mirrors are a fallback only if the hash is known.
   * `upstream` is MetaCPAN's URL and hash. The user's mirrors are tried first, as their archive may be patched.
   */
  | { kind: 'mirror'; pathname: string; url?: string; upstream?: { url?: string; sha256?: string } }
  | { kind: 'url'; url: string }
  /** Without `commit`, the commit that `ref` or else the default branch points to is fetched. */
  | { kind: 'git'; url: string; ref?: string; commit?: string };

/** A version for each package, or null where it has none. */
export type Provides = Record<string, string | null>;

export interface Release {
  /** The archive's name without its extension, such as `Foo-Bar-1.20`. */
  name: string;
  /** Such as `Foo-Bar`. A library has only one release of each distribution. */
  distribution: string;
  origin: Origin;
  /** The hash that the archive must have, if it is known. */
  sha256?: string;
  /** The packages that the index or the lockfile lists for it. The list may be incomplete. */
  provides?: Provides;
  /** Fetch it from its own URL or repository, and not from `vendor/cache`, which may have older content. */
  skipsVendor?: boolean;
}

/** A release on this machine's disk, checked against its hash. */
export interface FetchedRelease {
  /** An archive. For a folder or git origin, a folder. */
  path: string;
  /** The archive's hash. */
  sha256?: string;
  /** The commit that was fetched, for a git origin. */
  commit?: string;
}

/** A release that a source lists for a module. `provides` has the module's version, unless the build generates it. */
export interface ReleaseOffer {
  release: Release;
  /** `history`: no index lists it any more. */
  from: 'index' | 'history';
  /** The release is the newest of its distribution, and no longer contains the module. */
  lacksModule?: boolean;
}

/** Where releases are looked up and fetched from. */
export interface ReleaseSource {
  /**
   * The releases for a module, best first. Each step queries one more source. Some may be outside the range.
   * If none is inside it, the last step throws `unknown-module`, `no-such-version` or `only-in-perl`.
   * `vendor/cache` has the locked releases, so set `vendorLast` when looking for other versions.
   */
  offers(module: string, range: string, vendorLast?: boolean): AsyncGenerator<ReleaseOffer[], void>;
  /** The first offer in the range. `core` if the index says that only perl ships it. */
  find(module: string, range: string): Promise<Release | 'core'>;
  fetch(release: Release): Promise<FetchedRelease>;
  /** Closes connections, and removes this run's temporary downloads. */
  close(): Promise<void>;
}

export interface MirrorSource extends ReleaseSource {
  /**
   * The newest release of the distribution that provides the module, from a refreshed index; undefined if no index has
   * it. `vendor/cache` has the locked releases, so it is tried last. `provides` may lack the module.
   */
  newest(module: string): Promise<Release | 'core' | undefined>;
}

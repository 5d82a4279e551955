// One archive or folder, with where it comes from.

export type Origin =
  | { kind: 'folder'; path: string }
  | { kind: 'archive'; path: string }
  /**
   * `pathname` lies below a mirror's `authors/id/`. With `url`, a mirror's copy counts only if the hash is known.
   * `upstream` is what MetaCPAN says of the public copy. The named mirrors come first, as theirs may be patched.
   */
  | { kind: 'mirror'; pathname: string; url?: string; upstream?: { url?: string; sha256?: string } }
  | { kind: 'url'; url: string }
  /** Without `commit`, fetching settles on the one that `ref`, or else the default branch, names. */
  | { kind: 'git'; url: string; ref?: string; commit?: string };

/** A version for each package, or null where it has none. */
export type Provides = Record<string, string | null>;

export interface Release {
  /** The archive's name without its extension, such as `Foo-Bar-1.20`. */
  name: string;
  /** Such as `Foo-Bar`. An install holds one release of each. */
  distribution: string;
  origin: Origin;
  /** What the archive must hash to, where a list of sums or the index says. */
  sha256?: string;
  /** What the index or the lock says that it holds. It may be only a part. */
  provides?: Provides;
  /** It is wanted as its own URL or repository has it now. `vendor/cache` may hold an earlier copy. */
  skipsVendor?: boolean;
}

/** A release on this machine's disk, checked against its hash. */
export interface Fetched {
  /** An archive. For a folder or git origin, a folder. */
  path: string;
  /** Of the archive. */
  sha256?: string;
  /** For a git origin. */
  commit?: string;
}

/** A release that the sources name for a module. `provides` has the module's version, unless only a build can tell. */
export interface Offer {
  release: Release;
  /** `history`: no index lists it any more. */
  from: 'index' | 'history';
  /** It is its distribution's newest release, and has dropped the module. */
  lacksModule?: boolean;
}

/** Where releases are looked up and fetched from. */
export interface ReleaseSource {
  /**
   * The releases for a module, in order of preference. Each step asks one more source. Some may be outside the range.
   * If none is inside it, the last step throws `unknown-module`, `no-such-version` or `only-in-perl`.
   * `vendor/cache` holds what is locked, so one who looks for something else sets `vendorLast`.
   */
  offers(module: string, range: string, vendorLast?: boolean): AsyncGenerator<Offer[], void>;
  /** The first offer in the range. `core` if the index says that only perl ships it. */
  find(module: string, range: string): Promise<Release | 'core'>;
  fetch(release: Release): Promise<Fetched>;
  /** Ends connections, and removes what was fetched for this run only. */
  close(): Promise<void>;
}

export interface MirrorSource extends ReleaseSource {
  /**
   * The newest release of the distribution that has the module, by an index that is up to date; undefined if no index
   * has it. `vendor/cache` holds what is locked, so it is asked last. `provides` may lack the module.
   */
  newest(module: string): Promise<Release | 'core' | undefined>;
}

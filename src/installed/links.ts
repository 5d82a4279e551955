// Distinguishes the files that an installer wrote behind a link or mount from the user's own, as in a linked checkout.
// Equal content is not enough: a file counts as installed only if it was written through that link and is unchanged.
import { basename, dirname, join, relative } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isInside, UNREACHABLE } from '../fs/files.ts';
import { type Mount, readMounts } from '../fs/mounts.ts';
import { groupBy } from '../support/collections.ts';
import { memoize } from '../support/memoize.ts';
import { listedFiles } from './contents.ts';
import { type InstalledModule, realFolder, rootOf, treeOf } from './layout.ts';
import { expectedHash, hashOfFile, type InstallRecord, isCurrent, readLastRecord, recordPath } from './records.ts';

export interface TreeLink {
  path: string;
  /** The text of the link. */
  target: string;
  mtimeMs: number;
  /** Whether the link is a whole install folder, such as `bin` or `lib`, rather than one module's files. */
  isInstallFolder: boolean;
  isMount?: boolean;
}

const INSTALL_FOLDER = /^(?:s?bin|lib\d*|share|man\d?|perl5?|\w+_perl|5\.[\d.]+|auto)$/;

export interface LinkedFile {
  path: string;
  link: TreeLink;
}

interface InstallEvidence {
  /** The last record written, even if it is stale. */
  record: InstallRecord | undefined;
  /** What the packlist names, if another installer wrote it. */
  listed: ReadonlySet<string>;
  installedAt: number;
}

function readInstallEvidence(fs: FileSystem, module: InstalledModule): InstallEvidence {
  const record = readLastRecord(fs, module);
  const isOurs = record !== undefined && isCurrent(fs, module, record);
  const listed = new Set(isOurs ? [] : listedFiles(fs, module).files);
  return { record, listed, installedAt: fs.stat(isOurs ? recordPath(module) : module.packlist)?.mtimeMs ?? 0 };
}

/** The links in the tree of one packlist home. Results are cached, so make a new one after a change. */
export class TreeLinks {
  readonly #fs: FileSystem;
  readonly #home: string;
  readonly #tree: string;
  readonly #real = memoize((path: string) => realFolder(this.#fs, path));

  /** Undefined for a folder outside the tree. The tree itself may be a link. */
  readonly #folder: (folder: string) => { name: string; exists: boolean; link?: TreeLink | undefined } | undefined =
    memoize((folder) => {
      const isBelow = isInside(folder, this.#tree);
      if (!isBelow && this.#real(folder) === this.#real(this.#tree)) return { name: '', exists: true };
      const parent = folder === dirname(folder) ? undefined : this.#folder(dirname(folder));
      if (!parent) return undefined;
      const name = join(parent.name, basename(folder));
      const status = parent.exists ? this.#lstat(folder) : undefined;
      const link =
        status?.kind === 'symlink'
          ? this.#folderLink(folder, name, status.mtimeMs)
          : status && this.#mountAt(folder, name);
      return { name, exists: status !== undefined, link: link ?? parent.link };
    });

  #mounts: Map<string, Mount> | undefined;
  readonly #evidence = new Map<string, InstallEvidence>();

  constructor(fs: FileSystem, home: string) {
    this.#fs = fs;
    this.#home = home;
    this.#tree = treeOf(home) === home ? treeOf(realFolder(fs, home)) : treeOf(home);
  }

  #lstat(path: string) {
    return ignoringErrors(UNREACHABLE, () => this.#fs.lstat(path));
  }

  #isInstallFolder(name: string): boolean {
    const inHome = relative(this.#tree, this.#home).split('/');
    return name.split('/').every((part) => INSTALL_FOLDER.test(part) || inHome.includes(part));
  }

  /** Ignores a mounted install folder, such as a container's volume. A mount has no date, so it counts as newest. */
  #mountAt(path: string, name: string): TreeLink | undefined {
    this.#mounts ??= readMounts(this.#fs);
    const mount = this.#mounts.get(join(this.#real(dirname(path)), basename(path)));
    if (!mount || this.#isInstallFolder(name)) return undefined;
    return { path, target: mount.source, mtimeMs: Number.POSITIVE_INFINITY, isInstallFolder: false, isMount: true };
  }

  /** Ignores a link from an install folder to elsewhere in the tree, such as `man -> share/man`. */
  #folderLink(path: string, name: string, mtimeMs: number): TreeLink | undefined {
    const isInstallFolder = this.#isInstallFolder(name);
    const target = this.#fs.readLink(path);
    if (isInstallFolder && isInside(this.#destination(path, target), this.#real(this.#tree))) return undefined;
    return { path, target, mtimeMs, isInstallFolder };
  }

  /** Works for a dangling link too. */
  #destination(path: string, target: string): string {
    return this.#real(target.startsWith('/') ? target : join(this.#real(dirname(path)), target));
  }

  /** A file's path below the tree. It stays the same when the tree is moved. */
  nameOf(path: string): string {
    return join(this.#folder(dirname(path))?.name ?? '', basename(path));
  }

  /** The innermost link that redirects this path. The file itself may be that link. */
  linkTo(path: string): TreeLink | undefined {
    const folder = this.#folder(dirname(path));
    const status = folder?.exists ? this.#lstat(path) : undefined;
    if (status?.kind !== 'symlink') return (status && this.#mountAt(path, this.nameOf(path))) ?? folder?.link;
    const target = this.#fs.readLink(path);
    // An alias, such as `libfoo.so -> libfoo.so.1`, does not count as a redirection.
    const isAlias = !target.includes('/') || isInside(this.#destination(path, target), this.#real(rootOf(this.#home)));
    return isAlias ? folder?.link : { path, target, mtimeMs: status.mtimeMs, isInstallFolder: false };
  }

  /** Whether the packlists are behind the link too. If so, it leads to the library itself and its age is ignored. */
  holdsLibrary(link: TreeLink): boolean {
    return isInside(join(relative(this.#tree, this.#home), 'auto', 'x'), this.nameOf(link.path));
  }

  /** The link that forbids replacing or removing the module's file at this path, if there is one. */
  protectingLink(module: InstalledModule, path: string): TreeLink | undefined {
    const link = this.linkTo(path);
    return link && (link.path === path || !this.#isInstalled(module, path, link)) ? link : undefined;
  }

  /** The module's files among `paths` that a link protects. */
  protectedAmong(module: InstalledModule, paths: readonly string[]): LinkedFile[] {
    return paths.flatMap((path) => {
      const link = this.protectingLink(module, path);
      return link ? { path, link } : [];
    });
  }

  #evidenceOf(module: InstalledModule): InstallEvidence {
    const evidence = this.#evidence.get(module.packlist) ?? readInstallEvidence(this.#fs, module);
    this.#evidence.set(module.packlist, evidence);
    return evidence;
  }

  #isInstalled(module: InstalledModule, path: string, link: TreeLink): boolean {
    const { record, listed, installedAt } = this.#evidenceOf(module);
    const status = this.#lstat(path);
    const hash = record && expectedHash(this.#fs, module, record, path);
    const hasHash = hash !== undefined && hash === hashOfFile(this.#fs, path);
    const isRecorded = record?.links?.[this.nameOf(path)] === link.target;
    if (status && isRecorded && hasHash) return true;

    // Other installers and older modmakes record no links, so use dates and modes: installed files are read-only.
    const isByOther = listed.has(path);
    const wasThere = (isByOther || !record?.links) && link.mtimeMs < installedAt;
    if (!status) return isRecorded || wasThere || link.isInstallFolder;
    const isUnchanged = hasHash || (isByOther && status.mtimeMs <= installedAt);
    return isUnchanged && !(status.mode & 0o222) && (wasThere || this.holdsLibrary(link));
  }
}

/** A phrase for each link, with the files behind it. */
export function describeLinked(files: readonly LinkedFile[]): string[] {
  return [...groupBy(files, ({ link }) => `${link.path} -> ${link.target}`)].map(([link, [first, ...more]]) => {
    const kind = first?.link.isMount ? 'mount' : 'link';
    if (first?.path === first?.link.path) return `the ${kind} ${link}`;
    return `${first?.path}${more.length > 0 ? ` and ${more.length} more` : ''}, behind the ${kind} ${link}`;
  });
}

/** Warnings about the files that were skipped because a link protects them. */
export function describeProtected(files: readonly LinkedFile[], action: 'repair' | 'remove'): string[] {
  return describeLinked(files).map((which) => `did not ${action} ${which}: modmake did not install that content`);
}

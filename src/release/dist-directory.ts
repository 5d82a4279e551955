// The folder that a release is packed from: what MANIFEST lists, and the META files.
import { dirname, isAbsolute, join, normalize } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { removeTree, writeFileAtomically } from '../fs/files.ts';
import { type Meta, metaToJson, metaToYaml } from '../meta/meta.ts';
import { ModmakeError } from '../support/errors.ts';
import { omissionWarnings, requireManifest } from './manifest.ts';
import { formatManifest, listedNames, type ManifestLine, manifestLine, readManifest } from './manifest-file.ts';

export interface DistDirectoryOptions {
  fs: FileSystem;
  /** The distribution's source folder. */
  folder: string;
  /** The release folder's name (DISTVNAME), such as `Foo-Bar-1.0`. */
  name: string;
  /** The metadata to write into the release. Undefined with NO_META. */
  meta: Meta | undefined;
  /** Called for each source file that is left out. */
  warn?: (message: string) => void;
}

const META_FILES = ['META.json', 'META.yml'];

/** Only the executable bit is kept, so that the author's umask does not affect a release. */
export function releasedMode(mode: number): number {
  return mode & 0o100 ? 0o755 : 0o644;
}

/** Writes META.json and META.yml into a release's folder, and lists them in its MANIFEST. */
export function writeMetaFiles(fs: FileSystem, folder: string, meta: Meta): void {
  writeFileAtomically(fs, join(folder, 'META.json'), metaToJson(meta), 0o644);
  writeFileAtomically(fs, join(folder, 'META.yml'), metaToYaml(meta), 0o644);
  listMetaFiles(fs, folder);
}

/** Adds to a release's MANIFEST the META files that it has. */
export function listMetaFiles(fs: FileSystem, folder: string): void {
  const lines = readManifest(fs, folder);
  if (!lines) return;
  const unlisted = META_FILES.filter((file) => fs.stat(join(folder, file)) && !lines.some(({ name }) => name === file));
  const added = unlisted.map((file) => manifestLine(file, 'Metadata (added by modmake)'));
  writeFileAtomically(fs, join(folder, 'MANIFEST'), formatManifest([...lines, ...added]), 0o644);
}

/** The release folder is deleted first, so its name must not be that of a folder with the author's files. */
function checkName(name: string, lines: readonly ManifestLine[]): void {
  if (/^\.|^$|\//.test(name)) {
    throw new ModmakeError('bad-dist-name', `'${name}' cannot be the name of a release`, {
      hint: 'DISTVNAME must be a plain folder name, such as Foo-Bar-1.0',
    });
  }
  const inside = listedNames(lines).find((listed) => normalize(listed).split('/')[0] === name);
  if (inside) {
    throw new ModmakeError('bad-dist-name', `MANIFEST lists ${inside}, but creating ${name}/ would delete it`, {
      hint: `add ^${name}/ to MANIFEST.SKIP and run \`modmake manifest\`, or choose another DISTVNAME`,
    });
  }
}

function checkEntries(folder: string, lines: readonly ManifestLine[]): void {
  const index = lines.findIndex(({ name }) => name && (isAbsolute(name) || name.split('/').includes('..')));
  if (index < 0) return;
  throw new ModmakeError('bad-manifest', `${lines[index]?.name} is not a path inside the distribution`, {
    file: join(folder, 'MANIFEST'),
    line: index + 1,
    hint: 'copy or link the file into the distribution, and list the new path in MANIFEST',
  });
}

/**
 * Recreates `folder/name` and returns its path. A listed file that is missing is skipped, because PREOP may still
 * create it. Packing fails if it is still missing then.
 */
export function makeDistDirectory({ fs, folder, name, meta, warn }: DistDirectoryOptions): string {
  const lines = requireManifest(fs, folder);
  checkName(name, lines);
  checkEntries(folder, lines);
  const target = join(folder, name);
  removeTree(fs, target);
  if (warn) for (const warning of omissionWarnings(fs, folder)) warn(warning);
  fs.makeDirectory(target);

  for (const listed of listedNames(lines)) {
    const [from, to] = [join(folder, listed), join(target, listed)];
    const status = fs.stat(from);
    if (status?.kind !== 'file') continue;
    fs.makeDirectory(dirname(to));
    fs.writeFile(to, fs.readFile(from), releasedMode(status.mode));
    fs.setModifiedTime(to, status.mtimeMs);
  }

  if (meta) writeMetaFiles(fs, target, meta);
  return target;
}

import { unpackArchive } from '../archive/unpack.ts';
import { removeTree } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { shippedMeta } from '../meta/files.ts';
import { providedPackages } from '../meta/provides.ts';

/** The packages of an archive, each with its version or null. `scratch` is a folder to make and remove. */
export async function packagesInArchive(archive: string, scratch: string): Promise<Map<string, string | null>> {
  const fs = new NodeFileSystem();
  try {
    const folder = await unpackArchive(archive, scratch);
    const packages = await providedPackages(fs, folder, shippedMeta(fs, folder));
    return new Map(Object.entries(packages).map(([name, { version }]) => [name, version ?? null]));
  } finally {
    removeTree(fs, scratch);
  }
}

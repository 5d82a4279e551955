import { unpackArchive } from '../archive/unpack.ts';
import { removeTree } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { shippedMeta } from '../meta/files.ts';
import { type ProvidedPackages, providedPackages } from '../meta/provides.ts';

/** The packages of an archive. `scratch` is a folder to make and remove. */
export async function packagesInArchive(archive: string, scratch: string): Promise<ProvidedPackages> {
  const fs = new NodeFileSystem();
  try {
    const folder = await unpackArchive(archive, scratch);
    return await providedPackages(fs, folder, shippedMeta(fs, folder));
  } finally {
    removeTree(fs, scratch);
  }
}

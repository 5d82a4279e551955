import { unpackArchive } from '../../archive/unpack.ts';
import { removeTree } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { shippedMeta } from '../../meta/meta-files.ts';
import { type ProvidedPackages, providedPackages } from '../../meta/provides.ts';

/** Lists the packages in an archive. It is unpacked into `scratch`, which is removed afterwards. */
export async function packagesInArchive(archive: string, scratch: string): Promise<ProvidedPackages> {
  const fs = new NodeFileSystem();
  try {
    const folder = await unpackArchive(archive, scratch);
    return await providedPackages(fs, folder, shippedMeta(fs, folder));
  } finally {
    removeTree(fs, scratch);
  }
}

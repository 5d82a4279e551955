// `modmake bridge INPUT OUTPUT`, given two descriptors: what our ExtUtils::MakeMaker starts under a plain `perl Makefile.PL`.
import { readSync } from 'node:fs';
import { save } from '../builders/makefile-pl/configuration.ts';
import { createMakeMakerHost } from '../makemaker/host.ts';
import { serveBridge } from '../perl/bridge.ts';
import { writeAll } from './output.ts';

/** Perl and this process take turns, so nothing is lost by waiting for it, and no stream need be set up. */
async function* readInput(descriptor: number): AsyncGenerator<Uint8Array> {
  for (;;) {
    const chunk = Buffer.allocUnsafe(1 << 16);
    const length = readSync(descriptor, chunk);
    if (length === 0) return;
    yield chunk.subarray(0, length);
  }
}

export async function serveMakefilePL([input, output]: string[]): Promise<void> {
  const host = createMakeMakerHost({
    // So that a later `modmake install` goes where `make install` would.
    onWritten: ({ fs, folder, scriptArguments }) =>
      save(fs, folder, { request: { configured: scriptArguments, added: [] } }),
  });
  await serveBridge(readInput(Number(input)), (line) => writeAll(Number(output), line), host);
}

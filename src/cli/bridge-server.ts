// `modmake bridge INPUT OUTPUT` (two descriptors). Our ExtUtils::MakeMaker starts it under a plain `perl Makefile.PL`.
import { readSync } from 'node:fs';
import { saveConfiguration } from '../builders/makefile-pl/configuration.ts';
import { createMakeMakerHost } from '../makemaker/makemaker-host.ts';
import { serveBridge } from '../perl/bridge.ts';
import { writeAll } from './report/output.ts';

/** Perl and this process take turns, so a blocking read costs nothing and avoids setting up a stream. */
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
    // Saved so that a later `modmake install` uses the same destination as `make install`.
    onWritten: ({ fs, folder, scriptArguments }) =>
      saveConfiguration(fs, folder, { request: { configured: scriptArguments, added: [] } }),
  });
  await serveBridge(readInput(Number(input)), (line) => writeAll(Number(output), line), host);
}

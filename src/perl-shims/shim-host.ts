import { NodeFileSystem } from '../fs/node-file-system.ts';
import type { BridgeHost } from '../perl/bridge.ts';
import type { Interpreter, PerlTarget } from '../perl/interpreter.ts';
import { asText } from '../perl/values.ts';
import { ModmakeError } from '../support/errors.ts';
import type { PerlShim } from './shim.ts';

/**
 * Serves the ExtUtils modules of a program that `perl` runs. A call is named SHIM.METHOD, and each shim is
 * loaded on its first call. `findTarget` returns the perl whose installed modules are reported.
 */
export function createShimHost(perl: Interpreter, findTarget: () => Promise<PerlTarget>): BridgeHost {
  const fs = new NodeFileSystem();
  const loaders: Record<string, () => Promise<PerlShim>> = {
    installed: async () => (await import('./installed-shim.ts')).createInstalledShim(fs, findTarget),
    packlist: async () => (await import('./packlist-shim.ts')).createPacklistShim(fs),
    mksymlists: async () => (await import('./mksymlists-shim.ts')).createMksymlistsShim(fs, findTarget),
  };
  const shims: Record<string, PerlShim | undefined> = {};
  let makeMaker: BridgeHost | undefined;

  return async (name, args, peer) => {
    const [shimName = '', method = ''] = name.split('.');
    if (shimName === 'mm') {
      makeMaker ??= (await import('../makemaker/makemaker-host.ts')).createMakeMakerHost({ perl });
      return makeMaker(name, args, peer);
    }
    shims[shimName] ??= await loaders[shimName]?.();
    const handler = shims[shimName]?.[method];
    if (!handler) throw new ModmakeError('bad-call', `modmake has no function ${name}`);
    return handler(asText(args[0]), args.slice(1));
  };
}

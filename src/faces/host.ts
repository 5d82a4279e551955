import { NodeFileSystem } from '../fs/node-file-system.ts';
import type { BridgeHost } from '../perl/bridge.ts';
import type { Interpreter, PerlTarget } from '../perl/interpreter.ts';
import { asText } from '../perl/values.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Face } from './face.ts';

/**
 * Serves the ExtUtils modules of a program that `perl` runs. A call is named SHIM.METHOD, and each shim is
 * loaded on its first call. `findTarget` returns the perl whose installed modules are reported.
 */
export function createFacesHost(perl: Interpreter, findTarget: () => Promise<PerlTarget>): BridgeHost {
  const fs = new NodeFileSystem();
  const loaders: Record<string, () => Promise<Face>> = {
    installed: async () => (await import('./installed-face.ts')).installedFace(fs, findTarget),
    packlist: async () => (await import('./packlist-face.ts')).packlistFace(fs),
    mksymlists: async () => (await import('./mksymlists-face.ts')).mksymlistsFace(fs, findTarget),
  };
  const faces: Record<string, Face | undefined> = {};
  let makeMaker: BridgeHost | undefined;

  return async (name, args, peer) => {
    const [faceName = '', method = ''] = name.split('.');
    if (faceName === 'mm') {
      makeMaker ??= (await import('../makemaker/host.ts')).createMakeMakerHost({ perl });
      return makeMaker(name, args, peer);
    }
    faces[faceName] ??= await loaders[faceName]?.();
    const answer = faces[faceName]?.[method];
    if (!answer) throw new ModmakeError('bad-call', `modmake has no function ${name}`);
    return answer(asText(args[0]), args.slice(1));
  };
}

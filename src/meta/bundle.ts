// A Bundle:: module lists other modules in its POD. Installing the bundle installs those modules.
import { cleanRequirements, type Requirements } from './requirements.ts';

export function isBundle(module: string): boolean {
  return module.startsWith('Bundle::');
}

/** Under `=head1 CONTENTS`, each line is `Module [version] [- comment]`. */
export function bundleContents(source: string): Requirements {
  const [, contents = ''] = /^=head1\s+CONTENTS\b(.*?)(?=^=head1\s|^=cut\b|(?![\s\S]))/ims.exec(source) ?? [];
  const lines = contents.matchAll(/^([A-Za-z]\w*(?:::\w+)*)(?:[ \t]+(v?\d[\d._]*|undef))?[ \t]*(?:[ \t][-#].*)?\r?$/gm);
  return cleanRequirements(
    Object.fromEntries([...lines].map(([, module, version = '0']) => [module, version === 'undef' ? '0' : version])),
  );
}

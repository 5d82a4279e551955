import { resolve } from 'node:path';
import type { StepDiscoveries } from '../../build/history.ts';
import { removeTree } from '../../fs/files.ts';
import type { BuildAction } from '../../makemaker/plan/actions.ts';
import type { PerlTarget } from '../../perl/interpreter.ts';
import { parseXsubppArguments } from '../../xs/arguments.ts';
import { formatDiagnostic } from '../../xs/diagnostics.ts';
import { translateXs } from '../../xs/translate.ts';
import { type ActionSite, prepareOutput, readSource } from './action-site.ts';

type TranslateAction = Extract<BuildAction, { kind: 'translate' }>;

export async function translate(
  site: ActionSite,
  { from, to, flags, xsubpp }: TranslateAction,
  target: PerlTarget,
  show: (text: string) => void,
): Promise<StepDiscoveries> {
  const { fs, folder, env } = site;
  const bytes = readSource(site, from);
  removeTree(fs, resolve(folder, to));
  if (xsubpp) {
    const code = await site.run([...xsubpp, ...flags, from]);
    fs.writeFile(prepareOutput(site, to), code);
    // xsubpp does not report which files it included, so an XS file with INCLUDE is translated every time.
    return { always: bytes.includes('INCLUDE') };
  }
  const translation = await translateXs({ ...parseXsubppArguments([...flags, from]), cwd: folder, fs, target, env });
  for (const warning of translation.warnings) show(`${formatDiagnostic(warning)}\n`);
  fs.writeFile(prepareOutput(site, to), translation.code);
  return { inputs: translation.inputs, always: translation.ranCommand };
}

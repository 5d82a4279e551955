// Runs a Makefile.mjs in a separate Node process. The script's call of writeMakefile saves the configuration.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { packageRoot } from '../../support/package.ts';
import { runProcess } from '../../support/process.ts';
import type { BuildContext } from '../context.ts';
import type { RememberedSettings } from '../remembered-settings.ts';
import { loadSavedConfiguration, type MakefileConfiguration, saveConfiguration } from './configuration.ts';

/** Passes the RememberedSettings, as JSON, to the script's writeMakefile. */
export const REQUEST_VARIABLE = 'MODMAKE_REQUEST';

function moduleUrl(source: string): string {
  return `data:text/javascript,${encodeURIComponent(source)}`;
}

/** Makes `import … from 'modmake'` find this modmake, though the distribution has no node_modules. */
function resolverModule(): string {
  const library = JSON.stringify(pathToFileURL(join(packageRoot, 'dist/lib/index.js')).href);
  const hooks = `export const resolve = (name, from, next) => next(name === 'modmake' ? ${library} : name, from);`;
  return moduleUrl(`import { register } from 'node:module'; register(${JSON.stringify(moduleUrl(hooks))});`);
}

/** Prints a ModmakeError as a plain message. Node would print a location in the bundle and a dump of the object. */
const ERROR_HANDLER_SOURCE = `process.on('uncaughtExceptionMonitor', (error) => {
  if (error?.name !== 'ModmakeError') return;
  console.error((error.file ? error.file + ': ' : '') + error.message + (error.hint ? '\\n  hint: ' + error.hint : ''));
  process.exit(1);
});`;

export async function runMakefileMjs(
  context: BuildContext,
  folder: string,
  request: RememberedSettings,
): Promise<MakefileConfiguration> {
  saveConfiguration(context.fs, folder, { request });
  const preloads = ['--import', resolverModule(), '--import', moduleUrl(ERROR_HANDLER_SOURCE)];
  const result = await runProcess([process.execPath, ...preloads, 'Makefile.mjs'], {
    cwd: folder,
    env: { ...context.env, [REQUEST_VARIABLE]: JSON.stringify(request) },
    signal: context.signal,
    isLog: true,
    title: 'Makefile.mjs',
  });
  const printed = fromBytes(Buffer.concat([result.stdout, result.stderr]));
  const { configuration, warnings = [] } = loadSavedConfiguration(context.fs, folder) ?? {};
  if (result.status === 0 && configuration) {
    if (printed) context.report({ kind: 'output', text: printed });
    for (const text of warnings) context.report({ kind: 'output', text, hasWarnings: true });
    return configuration;
  }
  const what = result.status === 0 ? 'ended without calling writeMakefile' : 'failed';
  const withoutTrace = printed.replace(/^\s+at .*\n|^Node\.js v.*\n/gm, '');
  throw new ModmakeError('configure-failed', `Makefile.mjs ${what}${printed && `:\n${withoutTrace}`}`);
}

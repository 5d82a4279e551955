// Runs a Makefile.mjs in a Node of its own. Its call of writeMakefile saves the configuration.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { packageRoot } from '../support/package.ts';
import { runProcess } from '../support/process.ts';
import { type Configuration, loadSaved, save } from './configuration.ts';
import type { Context } from './context.ts';
import type { Request } from './request.ts';

/** Holds the Request, as JSON, for the script's writeMakefile. */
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

export async function runMakefileMjs(context: Context, folder: string, request: Request): Promise<Configuration> {
  save(context.fs, folder, { request });
  const result = await runProcess([process.execPath, '--import', resolverModule(), 'Makefile.mjs'], {
    cwd: folder,
    env: { ...context.env, [REQUEST_VARIABLE]: JSON.stringify(request) },
    signal: context.signal,
  });
  const printed = fromBytes(Buffer.concat([result.stdout, result.stderr]));
  const configuration = loadSaved(context.fs, folder)?.configuration;
  if (result.status === 0 && configuration) {
    if (printed) context.report({ kind: 'output', text: printed });
    return configuration;
  }
  const what = result.status === 0 ? 'ended without calling writeMakefile' : 'failed';
  const withoutTrace = printed.replace(/^\s+at .*\n|^Node\.js v.*\n/gm, '');
  throw new ModmakeError('configure-failed', `Makefile.mjs ${what}${printed && `:\n${withoutTrace}`}`);
}

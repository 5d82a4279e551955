// Chooses the builder for a folder from the files in it.
import { join } from 'node:path';
import { isFile } from '../fs/files.ts';
import type { Meta } from '../meta/meta.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Builder, VersionRanges } from './builder.ts';
import type { BuildContext } from './context.ts';

const loadMakefilePlBuilder = async () => (await import('./makefile-pl/builder.ts')).makefilePlBuilder;
const loadMeta = () => import('../meta/meta.ts');
const loadStaticDetection = () => import('./static/detect.ts');

function has({ fs }: BuildContext, folder: string, name: string): boolean {
  return isFile(fs, join(folder, name));
}

/** Whether there is a Makefile.mjs, or a Makefile.PL that is more than a wrapper for Build.PL. */
async function hasOwnMakefilePl(context: BuildContext, folder: string): Promise<boolean> {
  if (!has(context, folder, 'Makefile.PL')) return has(context, folder, 'Makefile.mjs');
  if (!has(context, folder, 'Build.PL')) return true;
  const code = (await loadStaticDetection()).readScriptCode(context.fs, join(folder, 'Makefile.PL'));
  if (/\brun_build_pl\b/.test(code)) return false;
  return !/\bBuild\.PL\b/.test(code) || /\bWriteMakefile\w*\b|\bModule::Install\b/.test(code);
}

/** Also true if the folder has neither script: the Makefile.PL builder reports that error. */
async function usesMakefilePl(context: BuildContext, folder: string): Promise<boolean> {
  if (!has(context, folder, 'Build.PL')) return true;
  return !context.options.chooseLikeCpanm && (await hasOwnMakefilePl(context, folder));
}

/** Falls back to Makefile.PL when Build.PL fails, as cpanm does. */
function withMakefilePlFallback(first: Builder): Builder {
  return {
    async configure(context, folder, force) {
      try {
        return await first.configure(context, folder, force);
      } catch (error) {
        if (!(error instanceof ModmakeError) || !['configure-failed', 'needs-system-perl'].includes(error.code))
          throw error;
        context.report({ kind: 'stage', text: 'try Makefile.PL', reason: error.message });
        return (await loadMakefilePlBuilder()).configure(context, folder, force);
      }
    },
  };
}

async function scriptBuilder(
  context: BuildContext,
  folder: string,
  meta: Meta | undefined,
  reason: string,
): Promise<Builder> {
  if (await usesMakefilePl(context, folder)) return loadMakefilePlBuilder();
  const builder = (await import('./build-pl/builder.ts')).buildPlBuilder(meta, reason);
  return (await hasOwnMakefilePl(context, folder)) ? withMakefilePlFallback(builder) : builder;
}

export async function chooseBuilder(context: BuildContext, folder: string): Promise<Builder> {
  const { chooseLikeCpanm = false } = context.options;
  if (!chooseLikeCpanm && (await usesMakefilePl(context, folder))) return loadMakefilePlBuilder();
  const meta = (await loadMeta()).shippedMeta(context.fs, folder);
  const staticBuild = (await loadStaticDetection()).detectStaticBuild(context.fs, folder, meta, chooseLikeCpanm);
  const fallback = (reason: string) => scriptBuilder(context, folder, meta, reason);
  if (typeof staticBuild === 'string') return fallback(staticBuild);
  return (await import('./static/builder.ts')).staticBuilder(staticBuild, fallback);
}

/** What must be installed before the folder can be configured. */
export async function configureRequirements(
  context: BuildContext,
  folder: string,
  meta: Meta | undefined,
): Promise<VersionRanges> {
  const { chooseLikeCpanm = false } = context.options;
  const declared = meta ? (await loadMeta()).requiredModules(meta, ['configure']) : {};
  const byMakefilePl = await usesMakefilePl(context, folder);
  if (byMakefilePl && !chooseLikeCpanm) return declared;
  const { detectStaticBuild, dependsOnTinyVersion } = await loadStaticDetection();
  const staticBuild = detectStaticBuild(context.fs, folder, meta, chooseLikeCpanm);
  if (typeof staticBuild !== 'string') {
    // The lockfile must list Module::Build::Tiny whenever Carton would run it.
    const needsTiny = staticBuild.rules === 'tiny' && (chooseLikeCpanm || dependsOnTinyVersion(context.fs, folder));
    return needsTiny ? declared : {};
  }
  if (byMakefilePl || Object.keys(declared).length > 0 || meta?.name === 'Module-Build') return declared;
  return { 'Module::Build': '0.38' };
}

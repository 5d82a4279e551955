// Chooses the builder for a folder from the files in it.
import { join } from 'node:path';
import { isFile } from '../fs/files.ts';
import type { Meta } from '../meta/meta.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Builder, Ranges } from './builder.ts';
import type { Context } from './context.ts';

const makefilePl = async () => (await import('./makefile-pl/builder.ts')).makefilePlBuilder;
const metadata = () => import('../meta/meta.ts');
const recognising = () => import('./static/recognise.ts');

function has({ fs }: Context, folder: string, name: string): boolean {
  return isFile(fs, join(folder, name));
}

/** Whether there is a Makefile.mjs, or a Makefile.PL that is more than a wrapper for Build.PL. */
async function hasOwnMakefilePl(context: Context, folder: string): Promise<boolean> {
  if (!has(context, folder, 'Makefile.PL')) return has(context, folder, 'Makefile.mjs');
  if (!has(context, folder, 'Build.PL')) return true;
  const code = (await recognising()).codeOf(context.fs, join(folder, 'Makefile.PL'));
  if (/\brun_build_pl\b/.test(code)) return false;
  return !/\bBuild\.PL\b/.test(code) || /\bWriteMakefile\w*\b|\bModule::Install\b/.test(code);
}

/** Also true if the folder has neither script: the Makefile.PL builder reports that error. */
async function takesMakefilePl(context: Context, folder: string): Promise<boolean> {
  if (!has(context, folder, 'Build.PL')) return true;
  return !context.options.chooseLikeCpanm && (await hasOwnMakefilePl(context, folder));
}

/** Falls back to Makefile.PL when Build.PL fails, as cpanm does. */
function withSecondChoice(first: Builder): Builder {
  return {
    async configure(context, folder, afresh) {
      try {
        return await first.configure(context, folder, afresh);
      } catch (error) {
        if (!(error instanceof ModmakeError) || !['configure-failed', 'needs-system-perl'].includes(error.code))
          throw error;
        context.report({ kind: 'stage', text: 'try Makefile.PL', reason: error.message });
        return (await makefilePl()).configure(context, folder, afresh);
      }
    },
  };
}

async function scriptBuilder(
  context: Context,
  folder: string,
  meta: Meta | undefined,
  reason: string,
): Promise<Builder> {
  if (await takesMakefilePl(context, folder)) return makefilePl();
  const builder = (await import('./build-pl/builder.ts')).buildPlBuilder(meta, reason);
  return (await hasOwnMakefilePl(context, folder)) ? withSecondChoice(builder) : builder;
}

export async function chooseBuilder(context: Context, folder: string): Promise<Builder> {
  const { chooseLikeCpanm = false } = context.options;
  if (!chooseLikeCpanm && (await takesMakefilePl(context, folder))) return makefilePl();
  const meta = (await metadata()).shippedMeta(context.fs, folder);
  const fixed = (await recognising()).recognise(context.fs, folder, meta, chooseLikeCpanm);
  const otherwise = (reason: string) => scriptBuilder(context, folder, meta, reason);
  if (typeof fixed === 'string') return otherwise(fixed);
  return (await import('./static/builder.ts')).staticBuilder(fixed, otherwise);
}

/** What must be installed before the folder can be configured. */
export async function configureRequirements(context: Context, folder: string, meta: Meta | undefined): Promise<Ranges> {
  const { chooseLikeCpanm = false } = context.options;
  const declared = meta ? (await metadata()).requiredModules(meta, ['configure']) : {};
  const byMakefilePl = await takesMakefilePl(context, folder);
  if (byMakefilePl && !chooseLikeCpanm) return declared;
  const { recognise, dependsOnTinyVersion } = await recognising();
  const fixed = recognise(context.fs, folder, meta, chooseLikeCpanm);
  if (typeof fixed !== 'string') {
    // The lockfile must list Module::Build::Tiny whenever Carton would run it.
    const needsTiny = fixed.rules === 'tiny' && (chooseLikeCpanm || dependsOnTinyVersion(context.fs, folder));
    return needsTiny ? declared : {};
  }
  if (byMakefilePl || Object.keys(declared).length > 0 || meta?.name === 'Module-Build') return declared;
  return { 'Module::Build': '0.38' };
}

// `modmake step NAME …`: the bulk work of a Makefile's recipes.
import { UsageError } from '../../support/errors.ts';

type RecipeStep = (args: string[]) => void | Promise<void>;

const building = () => import('./building-steps.ts');
const installing = () => import('./installing-steps.ts');
const testing = () => import('./testing-steps.ts');
const releasing = () => import('./releasing-steps.ts');

const STEPS: Record<string, () => Promise<RecipeStep>> = {
  copy: async () => (await building()).copy,
  'copy-nonempty': async () => (await building()).copyNonempty,
  fixin: async () => (await building()).fixin,
  pages: async () => (await building()).pages,
  symbols: async () => (await building()).symbols,
  'check-symbols': async () => (await import('./check-symbols-step.ts')).checkSymbols,
  'static-perl': async () => (await import('./static-perl-step.ts')).staticPerl,
  reconfigure: async () => (await import('./reconfigure-step.ts')).reconfigure,
  'before-tests': async () => (await testing()).beforeTests,
  'after-tests': async () => (await testing()).afterTests,
  install: async () => (await installing()).install,
  perllocal: async () => (await installing()).perllocal,
  uninstall: async () => (await installing()).uninstall,
  distcheck: async () => (await releasing()).distcheck,
  skipcheck: async () => (await releasing()).skipcheck,
  distdir: async () => (await releasing()).distdir,
  metafile: async () => (await releasing()).metafile,
  'list-meta': async () => (await releasing()).listMeta,
  pack: async () => (await releasing()).pack,
  ppd: async () => (await releasing()).ppd,
};

export async function runStep([name = '', ...args]: string[]): Promise<void> {
  const load = Object.hasOwn(STEPS, name) ? STEPS[name] : undefined;
  if (!load)
    throw new UsageError(`unknown step '${name}'`, 'configure again, to get a Makefile for this version of modmake');
  await (await load())(args);
}

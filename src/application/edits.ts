// The cpanfile edits of `add` and `remove`. Each result is parsed again, as Perl code may change what a line means.
import { parseSpec, withoutCredentials } from '../cpan/names.ts';
import { ModmakeError, UsageError } from '../support/errors.ts';
import { nearestName } from '../support/suggest.ts';
import { type Cpanfile, type Declaration, MODULE_NAME, type Scope } from './cpanfile/cpanfile.ts';
import { type Addition, withoutModule, withRequirement } from './cpanfile/edit.ts';
import { cpanfileFrom, type Setting } from './inputs.ts';

function keyOf({ feature, phase, relation, module, range }: Declaration): string {
  return JSON.stringify([feature, phase, relation, module, range]);
}

/** Throws unless the edited text passes `isDone`, and the declarations of all other modules are unchanged. */
async function checkEdit(
  setting: Setting,
  { before, text, modules }: { before: Cpanfile; text: string; modules: readonly string[] },
  isDone: (declarations: readonly Declaration[]) => boolean,
): Promise<void> {
  const after = await cpanfileFrom(setting, text).catch((error) => {
    if (error instanceof ModmakeError && error.code === 'bad-cpanfile') return undefined;
    throw error;
  });
  const others = ({ declarations }: Cpanfile) => {
    return declarations
      .filter(({ module }) => !modules.includes(module))
      .map(keyOf)
      .sort()
      .join();
  };
  if (after && isDone(after.declarations) && others(after) === others(before)) return;
  throw new ModmakeError(
    'cannot-edit',
    `cannot change ${modules.join(', ')} automatically, because of the Perl code in this file`,
    {
      file: setting.application.cpanfile,
      hint: 'edit it yourself, and then run `modmake sync`',
    },
  );
}

export function additionFrom(word: string, scope: Scope, options: Addition['options']): Addition {
  const spec = parseSpec(word);
  if (spec && 'module' in spec) {
    return { ...scope, module: spec.module, range: /[@~]/.test(word) ? spec.range : undefined, options };
  }
  const shown = withoutCredentials(word);
  const flag = spec && { git: '--git', url: '--url' }[spec.release.origin.kind as string];
  const meant = word.replaceAll('-', '::');
  const advice = MODULE_NAME.test(meant)
    ? `did you mean ${meant}?`
    : "write Foo::Bar, Foo::Bar@1.02 or 'Foo::Bar~>= 1.2'";
  const hint = spec ? `name the module too: \`modmake add Some::Module ${flag ?? '--dist'} ${shown}\`` : advice;
  throw new UsageError(`'${shown}' is not the name of a module`, hint);
}

export async function withAdditions(setting: Setting, original: string, additions: readonly Addition[]) {
  const before = await cpanfileFrom(setting, original);
  const text = additions.reduce(withRequirement, original);
  const isThere = (declarations: readonly Declaration[], { module, phase, feature, range }: Addition) =>
    declarations.some((found) => {
      const isInScope = found.phase === phase && found.feature === feature && found.relation === 'requires';
      return isInScope && found.module === module && found.range === (range ?? found.range);
    });
  const modules = additions.map(({ module }) => module);
  const lastOfEach = new Map(additions.map((addition) => [addition.module, addition]));
  await checkEdit(setting, { before, text, modules }, (declarations) => {
    return [...lastOfEach.values()].every((addition) => isThere(declarations, addition));
  });
  return text;
}

export async function withRemovals(setting: Setting, original: string, modules: readonly string[]) {
  const before = await cpanfileFrom(setting, original);
  const isAsked = ({ relation }: Declaration) => relation !== 'conflicts';
  const named = before.declarations.filter(isAsked).map(({ module }) => module);
  const absent = modules.find((module) => !named.includes(module) && withoutModule(original, module) === original);
  if (absent !== undefined) {
    const nearest = nearestName(absent.replaceAll('-', '::'), named);
    const otherwise = `\`modmake tree --why ${absent}\` shows what requires it; \`modmake uninstall\` removes any installed module`;
    throw new ModmakeError('not-required', `${absent} is not in the cpanfile`, {
      file: setting.application.cpanfile,
      hint: nearest ? `did you mean ${nearest}?` : otherwise,
    });
  }
  const text = modules.reduce(withoutModule, original);
  await checkEdit(setting, { before, text, modules }, (declarations) => {
    return !declarations.some((found) => isAsked(found) && modules.includes(found.module));
  });
  return text;
}

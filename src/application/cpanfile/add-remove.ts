// The cpanfile edits of `add` and `remove`. Each result is parsed again, as Perl code may change what a line means.
import { parseSpec, withoutCredentials } from '../../cpan/release-spec.ts';
import { ModmakeError, UsageError } from '../../support/errors.ts';
import { nearestName } from '../../support/suggest.ts';
import { type ApplicationContext, parseApplicationCpanfile } from '../application-files.ts';
import { type Cpanfile, type CpanfileDeclaration, type CpanfileScope, MODULE_NAME } from './cpanfile.ts';
import { type CpanfileAddition, withoutModule, withRequirement } from './edit.ts';

function keyOf({ feature, phase, relation, module, range }: CpanfileDeclaration): string {
  return JSON.stringify([feature, phase, relation, module, range]);
}

/** Throws unless the edited text passes `isDone`, and the declarations of all other modules are unchanged. */
async function checkEdit(
  appContext: ApplicationContext,
  { before, text, modules }: { before: Cpanfile; text: string; modules: readonly string[] },
  isDone: (declarations: readonly CpanfileDeclaration[]) => boolean,
): Promise<void> {
  const after = await parseApplicationCpanfile(appContext, text).catch((error) => {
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
      file: appContext.application.cpanfile,
      hint: 'edit it yourself, and then run `modmake sync`',
    },
  );
}

export function parseAddition(
  argument: string,
  scope: CpanfileScope,
  options: CpanfileAddition['options'],
): CpanfileAddition {
  const spec = parseSpec(argument);
  if (spec && 'module' in spec) {
    return { ...scope, module: spec.module, range: /[@~]/.test(argument) ? spec.range : undefined, options };
  }
  const shown = withoutCredentials(argument);
  const flag = spec && { git: '--git', url: '--url' }[spec.release.origin.kind as string];
  const meant = argument.replaceAll('-', '::');
  const advice = MODULE_NAME.test(meant)
    ? `did you mean ${meant}?`
    : "write Foo::Bar, Foo::Bar@1.02 or 'Foo::Bar~>= 1.2'";
  const hint = spec ? `give the module name too: \`modmake add Some::Module ${flag ?? '--dist'} ${shown}\`` : advice;
  throw new UsageError(`'${shown}' is not the name of a module`, hint);
}

export async function addToCpanfile(
  appContext: ApplicationContext,
  original: string,
  additions: readonly CpanfileAddition[],
) {
  const before = await parseApplicationCpanfile(appContext, original);
  const text = additions.reduce(withRequirement, original);
  const isThere = (declarations: readonly CpanfileDeclaration[], { module, phase, feature, range }: CpanfileAddition) =>
    declarations.some((found) => {
      const isInScope = found.phase === phase && found.feature === feature && found.relation === 'requires';
      return isInScope && found.module === module && found.range === (range ?? found.range);
    });
  const modules = additions.map(({ module }) => module);
  const lastOfEach = new Map(additions.map((addition) => [addition.module, addition]));
  await checkEdit(appContext, { before, text, modules }, (declarations) => {
    return [...lastOfEach.values()].every((addition) => isThere(declarations, addition));
  });
  return text;
}

export async function removeFromCpanfile(appContext: ApplicationContext, original: string, modules: readonly string[]) {
  const before = await parseApplicationCpanfile(appContext, original);
  const isRemovable = ({ relation }: CpanfileDeclaration) => relation !== 'conflicts';
  const named = before.declarations.filter(isRemovable).map(({ module }) => module);
  const absent = modules.find((module) => !named.includes(module) && withoutModule(original, module) === original);
  if (absent !== undefined) {
    const nearest = nearestName(absent.replaceAll('-', '::'), named);
    const otherwise = `\`modmake tree --why ${absent}\` shows what requires it; \`modmake uninstall\` removes any installed module`;
    throw new ModmakeError('not-required', `${absent} is not in the cpanfile`, {
      file: appContext.application.cpanfile,
      hint: nearest ? `did you mean ${nearest}?` : otherwise,
    });
  }
  const text = modules.reduce(withoutModule, original);
  await checkEdit(appContext, { before, text, modules }, (declarations) => {
    return !declarations.some((found) => isRemovable(found) && modules.includes(found.module));
  });
  return text;
}

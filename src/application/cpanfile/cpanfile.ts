// Parses and checks a cpanfile.
import type { Interpreter } from '../../perl/interpreter.ts';
import { parseRange } from '../../perl/version.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { ProcessOptions } from '../../support/process.ts';
import { nearestName } from '../../support/suggest.ts';
import { type CpanfileDeclaration, parseOutline } from './outline.ts';
import { tokenize } from './tokens.ts';

export type { CpanfileDeclaration, CpanfileScope } from './outline.ts';

export const PHASES: readonly string[] = ['configure', 'build', 'test', 'runtime', 'develop'];
export const MODULE_NAME: RegExp = /^[A-Za-z_]\w*(?:::\w+)*$/;

const MAX_CPANFILE_LENGTH = 1024 * 1024;

export interface Cpanfile {
  /** One for each module, relation, phase and feature. */
  declarations: CpanfileDeclaration[];
  features: string[];
  mirrors: string[];
  /** Names that appear in the code but were not declared on this run, as in `requires 'X' if $^O eq 'darwin'`. */
  onlyMentioned: string[];
}

/** What is needed to run a cpanfile that has Perl code besides plain declarations. */
export interface CpanfileEvalOptions extends Pick<ProcessOptions, 'env' | 'signal'> {
  interpreter(): Promise<Interpreter>;
}

function checkDeclaration({ phase, module, range, line }: CpanfileDeclaration, file: string): void {
  const refuse = (message: string, hint?: string) => new ModmakeError('bad-cpanfile', message, { file, line, hint });
  if (!PHASES.includes(phase) && !/^x_/i.test(phase)) {
    const nearest = nearestName(phase, PHASES) ?? PHASES.find((name) => name.slice(0, 3) === phase.slice(0, 3));
    throw refuse(`'${phase}' is not a phase`, nearest ? `did you mean '${nearest}'?` : `use ${PHASES.join(', ')}`);
  }
  if (!MODULE_NAME.test(module)) {
    const meant = module.trim().replaceAll('-', '::');
    const hint = MODULE_NAME.test(meant) ? `did you mean '${meant}'?` : "write requires 'Foo::Bar', '1.2';";
    throw refuse(`'${module}' is not the name of a module`, hint);
  }
  try {
    parseRange(range);
  } catch (error) {
    throw error instanceof ModmakeError ? refuse(`for ${module}, ${error.message}`, error.hint) : error;
  }
}

/** When a declaration is repeated, the last range is used, and the first value of each option. */
function mergeDuplicates(declarations: readonly CpanfileDeclaration[]): CpanfileDeclaration[] {
  const byKey = new Map<string, CpanfileDeclaration>();
  for (const declaration of declarations) {
    const { feature, phase, relation, module } = declaration;
    const key = JSON.stringify([feature, phase, relation, module]);
    byKey.set(key, { ...declaration, options: { ...declaration.options, ...byKey.get(key)?.options } });
  }
  return [...byKey.values()];
}

async function readDeclarations(
  file: string,
  text: string,
  { interpreter, env, signal }: CpanfileEvalOptions,
): Promise<Cpanfile> {
  const { isPlain, statements, features, mirrors } = parseOutline(text);
  const declarations = statements.flatMap(({ declaration }) => declaration ?? []);
  if (isPlain) return { declarations, features, mirrors, onlyMentioned: [] };
  const { evaluateCpanfile } = await import('./evaluate.ts');
  const evaluated = await evaluateCpanfile(await interpreter(), file, text, { env, signal });
  const names = new Set(
    tokenize(text)
      .tokens.map((token) => token.text)
      .filter((word) => MODULE_NAME.test(word)),
  );
  for (const { module } of evaluated.declarations) names.delete(module);
  return { ...evaluated, onlyMentioned: [...names] };
}

export async function parseCpanfile(file: string, text: string, evaluation: CpanfileEvalOptions): Promise<Cpanfile> {
  if (text.length > MAX_CPANFILE_LENGTH) {
    throw new ModmakeError('too-large', 'larger than the 1 MiB that a cpanfile may be', { file });
  }
  if (text.includes('\0')) {
    throw new ModmakeError('bad-cpanfile', 'this is not text, or is UTF-16 with no byte-order mark', {
      file,
      hint: 'save it as UTF-8',
    });
  }
  const { declarations, features, ...rest } = await readDeclarations(file, text, evaluation);
  for (const declaration of declarations) checkDeclaration(declaration, file);
  const ofKnownPhases = declarations.filter(({ phase }) => PHASES.includes(phase));
  return { declarations: mergeDuplicates(ofKnownPhases), features: [...new Set(features)], ...rest };
}

export function requiresOf(cpanfile: Cpanfile): CpanfileDeclaration[] {
  return cpanfile.declarations.filter(({ relation }) => relation === 'requires');
}

/** Splits the `requires` declarations into those to install and those whose phase or feature is in `without`. */
export function selectRequired(cpanfile: Cpanfile, without: readonly string[]) {
  const known = [...PHASES, ...cpanfile.features];
  const unknown = without.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const nearest = nearestName(unknown, known);
    throw new ModmakeError('unknown-feature', `'${unknown}' is neither a phase nor a feature of the cpanfile`, {
      hint: nearest ? `did you mean ${nearest}?` : `use one of: ${known.join(', ')}`,
    });
  }
  const isLeftOut = ({ phase, feature }: CpanfileDeclaration) =>
    without.some((name) => name === phase || name === feature);
  const required = requiresOf(cpanfile);
  return { wanted: required.filter((each) => !isLeftOut(each)), leftOut: required.filter(isLeftOut) };
}

// The environment variables for building an application's dependencies, and for running its programs.
import { join } from 'node:path';
import { isDestination } from '../../makemaker/attributes/destination-arguments.ts';
import type { Environment } from '../../support/process.ts';
import { joinOptionWords, splitOptionWords } from '../../support/shell.ts';
import { type Application, libraryOf } from '../application.ts';

const BUILD_DESTINATION =
  /^(?:--)?(?:install[_-](?:base|path|sets)|(?:install[_-]base|prefix)[_-]relpaths|prefix|destdir|installdirs)(=|$)/;

/** Returns the text unchanged if no argument is dropped, or if it cannot be split. */
function filterArguments(text: string, keep: (word: string, index: number, words: string[]) => boolean): string {
  const words = splitOptionWords(text);
  return !words || words.every(keep) ? text : joinOptionWords(words.filter(keep));
}

/** Removes `--install_base` and similar options from the arguments for a Build.PL. */
export function withoutBuildDestinations(options: string): string {
  return filterArguments(options, (word, index, words) => {
    const isValue = BUILD_DESTINATION.exec(words[index - 1] ?? '')?.[1] === '';
    return !isValue && !BUILD_DESTINATION.test(word);
  });
}

/** Removes the install destinations that local::lib sets in PERL_MM_OPT and PERL_MB_OPT. Other options stay. */
export function withoutDestinations(env: Environment): Environment {
  return {
    ...env,
    PERL_MM_OPT: filterArguments(env.PERL_MM_OPT ?? '', (word) => !isDestination(word)) || undefined,
    PERL_MB_OPT: withoutBuildDestinations(env.PERL_MB_OPT ?? '') || undefined,
  };
}

/** Replaces PERL5LIB, as Carton does, so that a module missing from the lockfile fails here and not in production. */
export function environmentForRun(application: Application, env: Environment): Environment {
  const path = [join(application.local, 'bin'), env.PATH || '/usr/bin:/bin'].join(':');
  return { ...env, PERL5LIB: libraryOf(application), PATH: path };
}

// The environments of an application's builds and of its programs.
import { join } from 'node:path';
import { isDestination } from '../makemaker/attributes/destination-words.ts';
import type { Environment } from '../support/process.ts';
import { joinOptionWords, splitOptionWords } from '../support/shell.ts';
import { type Application, libraryOf } from './application.ts';

const BUILD_DESTINATION =
  /^(?:--)?(?:install[_-](?:base|path|sets)|(?:install[_-]base|prefix)[_-]relpaths|prefix|destdir|installdirs)(=|$)/;

/** The same text if no word goes, or if it cannot be split. */
function filtered(text: string, stays: (word: string, index: number, words: string[]) => boolean): string {
  const words = splitOptionWords(text);
  return !words || words.every(stays) ? text : joinOptionWords(words.filter(stays));
}

/** For the options of a Build.PL. */
export function withoutBuildDestinations(options: string): string {
  return filtered(options, (word, index, words) => {
    const isValue = BUILD_DESTINATION.exec(words[index - 1] ?? '')?.[1] === '';
    return !isValue && !BUILD_DESTINATION.test(word);
  });
}

/** local::lib names its own folder in these two variables. Their other settings still count. */
export function withoutDestinations(env: Environment): Environment {
  return {
    ...env,
    PERL_MM_OPT: filtered(env.PERL_MM_OPT ?? '', (word) => !isDestination(word)) || undefined,
    PERL_MB_OPT: withoutBuildDestinations(env.PERL_MB_OPT ?? '') || undefined,
  };
}

/** PERL5LIB is replaced, as by Carton: a module that is not in the lock should be missed here, and not in production. */
export function runningEnvironment(application: Application, env: Environment): Environment {
  const path = [join(application.local, 'bin'), env.PATH || '/usr/bin:/bin'].join(':');
  return { ...env, PERL5LIB: libraryOf(application), PATH: path };
}

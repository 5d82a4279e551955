// The environments of an application's builds and of its programs.
import { join } from 'node:path';
import { isDestination } from '../makemaker/attributes/destination-words.ts';
import type { Environment } from '../support/process.ts';
import { joinOptionWords, splitOptionWords } from '../support/shell.ts';
import { type Application, libraryOf } from './application.ts';

const BUILD_DESTINATION = /^(?:--)?(?:install[_-](?:base|path|base[_-]relpaths)|prefix|destdir|installdirs)(=|$)/;

function withoutBuildDestination(words: readonly string[]): string[] {
  const isValue = (index: number) => BUILD_DESTINATION.exec(words[index - 1] ?? '')?.[1] === '';
  return words.filter((word, index) => !BUILD_DESTINATION.test(word) && !isValue(index));
}

/** local::lib names its own folder in these two variables. Their other settings still count. */
export function withoutDestinations(env: Environment): Environment {
  const filtered = (text: string | undefined, filter: (words: string[]) => string[]) => {
    const words = text === undefined ? undefined : splitOptionWords(text);
    return words ? joinOptionWords(filter(words)) || undefined : text;
  };
  return {
    ...env,
    PERL_MM_OPT: filtered(env.PERL_MM_OPT, (words) => words.filter((word) => !isDestination(word))),
    PERL_MB_OPT: filtered(env.PERL_MB_OPT, withoutBuildDestination),
  };
}

/** PERL5LIB is replaced, as by Carton: a module that is not in the lock should be missed here, and not in production. */
export function runningEnvironment(application: Application, env: Environment): Environment {
  const path = [join(application.local, 'bin'), env.PATH || '/usr/bin:/bin'].join(':');
  return { ...env, PERL5LIB: libraryOf(application), PATH: path };
}

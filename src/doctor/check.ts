import { Interrupted, ModmakeError } from '../support/errors.ts';

/** One finding. A warning is about something that only some work needs. */
export interface Check {
  name: 'perl' | 'compiler' | 'headers' | 'make' | 'install' | 'inc';
  status: 'ok' | 'warning' | 'failed';
  detail: string;
  /** How to mend it, or null if there is nothing to mend. */
  advice: string | null;
}

export function passed(name: Check['name'], detail: string): Check {
  return { name, status: 'ok', detail, advice: null };
}

export function warned(name: Check['name'], detail: string, advice: string): Check {
  return { name, status: 'warning', detail, advice };
}

export function failed(name: Check['name'], detail: string, advice: string): Check {
  return { name, status: 'failed', detail, advice };
}

/** The build's own words and advice. An error that is no fault of the machine's is thrown on. */
export function failedWith(name: Check['name'], error: unknown, advice: string): Check {
  if (!(error instanceof ModmakeError) || error instanceof Interrupted) throw error;
  return failed(name, error.message.trimEnd(), error.hint ?? advice);
}

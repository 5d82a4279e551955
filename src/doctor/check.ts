import { Interrupted, ModmakeError } from '../support/errors.ts';

/** The result of one check. A warning is about something that only some distributions need. */
export interface DoctorCheck {
  name: 'perl' | 'compiler' | 'headers' | 'make' | 'install' | 'inc';
  status: 'ok' | 'warning' | 'failed';
  detail: string;
  /** How to fix the problem, or null if there is none. */
  advice: string | null;
}

export function passed(name: DoctorCheck['name'], detail: string): DoctorCheck {
  return { name, status: 'ok', detail, advice: null };
}

export function warned(name: DoctorCheck['name'], detail: string, advice: string): DoctorCheck {
  return { name, status: 'warning', detail, advice };
}

export function failed(name: DoctorCheck['name'], detail: string, advice: string): DoctorCheck {
  return { name, status: 'failed', detail, advice };
}

/** A failed check with the error's message and hint. Rethrows an interrupt or an internal error. */
export function failedWith(name: DoctorCheck['name'], error: unknown, advice: string): DoctorCheck {
  if (!(error instanceof ModmakeError) || error instanceof Interrupted) throw error;
  return failed(name, error.message.trimEnd(), error.hint ?? advice);
}

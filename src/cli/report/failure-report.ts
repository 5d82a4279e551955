// Summarises the failures of a run with many releases: what failed, what required it, the cause and the log file.
import type { BuildResults, ReleaseOutcome, UnmetRequirement } from '../../resolve/goal.ts';
import type { Requirement } from '../../solver/provider.ts';
import { ModmakeError } from '../../support/errors.ts';
import { colour, formatError, printProgress, printWarning } from './output.ts';

const CAUSE_LINES = 8;
const MAX_LINE_LENGTH = 200;
const MAX_DEPENDANTS_SHOWN = 4;

/** Matches error lines from compilers, perl and the test harness. */
const ERROR_LINE =
  /\b(?:fatal )?error\b:|^Can't locate |undefined (?:reference|symbol)|cannot find -l|^#\s+Failed test/;

function shortenLine(line: string): string {
  // Drop the @INC list, which is most of a "Can't locate" line.
  const plain = line.replace(/ \(@INC (?:contains|entries checked): [^)]*\)/, '');
  return plain.length > MAX_LINE_LENGTH ? `${plain.slice(0, MAX_LINE_LENGTH)}…` : plain;
}

/** Keeps a message's first line, and a few lines from its first error line on. With no error line, keeps the end. */
function extractCause(message: string): string {
  const [heading = '', ...lines] = message.trimEnd().split('\n');
  if (lines.length <= CAUSE_LINES) return [heading, ...lines.map(shortenLine)].join('\n');
  const first = lines.findIndex((line) => ERROR_LINE.test(line));
  const start = first < 0 ? lines.length - CAUSE_LINES : first;
  return [heading, ...lines.slice(start, start + CAUSE_LINES).map(shortenLine)].join('\n');
}

function formatRequiredBy(requirements: readonly Requirement[]): string {
  const names = [...new Set(requirements.map(({ requiredBy }) => requiredBy))].sort();
  const more = names.length > MAX_DEPENDANTS_SHOWN ? ` and ${names.length - MAX_DEPENDANTS_SHOWN} more` : '';
  return names.length > 0 ? `  required by: ${names.slice(0, MAX_DEPENDANTS_SHOWN).join(', ')}${more}\n` : '';
}

function printFailure({ release, meets, error, log }: Extract<ReleaseOutcome, { status: 'failed' }>): void {
  const brief =
    log && error instanceof ModmakeError ? new ModmakeError(error.code, extractCause(error.message), error) : error;
  printProgress(
    `Failed ${release.name}\n${formatError(brief)}${formatRequiredBy(meets)}${log ? `  log: ${log}\n` : ''}`,
  );
}

function printMissing(missing: readonly UnmetRequirement[]): void {
  for (const [index, { module, range, have, requiredBy }] of missing.entries()) {
    if (missing[index - 1]?.requiredBy !== requiredBy) printProgress(`${colour('bold', `${requiredBy}:`)}\n`);
    printWarning(`prerequisite ${module} ${range} not found.${have ? ` We have ${have}.` : ''}`);
  }
}

/** Prints the missing prerequisites, the failures, and the releases that were skipped because of them. */
export function printFailures({ outcomes, unmet }: BuildResults): void {
  printMissing(unmet.filter(({ error }) => !error));
  for (const text of new Set(unmet.flatMap(({ error }) => (error ? formatError(error) : [])))) printProgress(text);
  for (const outcome of outcomes) if (outcome.status === 'failed') printFailure(outcome);
  for (const outcome of outcomes) {
    if (outcome.status === 'skipped' && !outcome.wasCancelled)
      printProgress(`Skipped ${outcome.release.name}: ${outcome.reason}\n`);
  }
}

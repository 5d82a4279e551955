import { needs, succeed } from './helpers.js';

export const needsGroff = needs('groff-base', ['groff', '--version']);

/** The lines that a reader of a manual page sees, without blank ones, the header and the footer. */
export function shownLines(page) {
  const groff = ['groff', '-man', '-Kutf8', '-Tutf8', '-P-cbou', '-rLL=3000n', '-rHY=0', '-rcR=1'];
  const { stdout } = succeed(groff, { input: page, maxBuffer: 2 ** 26 });
  return stdout
    .split('\n')
    .filter((line) => line.trim() !== '')
    .slice(1, -1);
}

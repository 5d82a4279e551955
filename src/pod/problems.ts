import { MAX_NESTING } from './syntax-tree.ts';

export interface PodProblem {
  line: number;
  message: string;
}

/** Reports a problem at a position in the source. */
export type ReportPodProblemAt = (position: number, message: string) => void;

/** Reports a problem in the current paragraph. */
export type ReportPodProblem = (message: string) => void;

/** These are printed in the manual page. They keep the wording of perl's own tools, which users search for. */
export const POD_MESSAGES = {
  heading: 'POD ERRORS',
  greeting: 'Hey! ',
  introduction: 'The above document had some coding errors, which are explained below:',
  place: (line: number) => `Around line ${line}:`,

  strayCut: '=cut found outside a pod block.  Skipping to next block.',
  longPod: (lines: number) =>
    `=pod directives shouldn't be over one line long!  Ignoring all ${lines} lines of content`,
  unknownCommand: (name: string) => `Unknown directive: =${name}`,
  tooDeep: `Nested more than ${MAX_NESTING} deep: formatting stops here`,

  undeclaredEncoding: (word: string, guess: string) =>
    `Non-ASCII character seen before =encoding in '${word}'. Assuming ${guess}`,
  unknownEncoding: (name: string) => `The encoding "${name}" is not supported, so the text is read as Latin-1`,
  undecodable: (name: string | undefined) => `Some bytes are not valid ${name}: check the =encoding line`,
  repeatedEncoding: 'Cannot have multiple =encoding directives',
  changedEncoding: (wanted: string, current: string) =>
    `Couldn't do =encoding ${wanted}: Encoding is already set to ${current}`,
  encodingSyntax: (text: string) => `Invalid =encoding syntax: ${text}`,

  zeroIndent: (text: string) => `Can't have a 0 in =over ${text}`,
  badIndent: "=over should be: '=over' or '=over positive_number'",
  finalOver: '=over is the last thing in the document?!',
  unclosedList: '=over without closing =back',
  headingInList: (name: string) => `You forgot a '=back' before '=${name}'`,
  strayBack: '=back without =over',
  backWithText: (text: string) => `=back doesn't take any parameters, but you said =back ${text}`,
  strayItem: "'=item' outside of any '=over'",
  itemInQuotation: (line: number) =>
    `You can't have =items (as at line ${line}) unless the first thing after the =over is an =item`,
  expectedText: (found: string) => `Expected text after =item, not a ${found}`,
  expectedMark: (mark: string | number) => `Expected '=item ${mark}'`,
  wrongNumber: (found: string, expected: number) =>
    `You have '=item ${found}' instead of the expected '=item ${expected}'`,

  noTarget: (name: string) => `=${name} without a target?`,
  noEndTarget: (open: string | undefined) => `'=end' without a target?${open ? ` (Should be "=end ${open}")` : ''}`,
  badEnd: (text: string, stack: string) => `'=end ${text}' is invalid.  (Stack: ${stack})`,
  strayEnd: (target: string, stack: string) => `=end ${target} without matching =begin.  (Stack: ${stack})`,
  mismatchedEnd: (target: string, open: string, stack: string) =>
    `=end ${target} doesn't match =begin ${open}.  (Stack: ${stack})`,

  unterminatedCode: (outline: string) => `Unterminated ${outline} sequence`,
  unknownCode: (letter: string) => `Deleting unknown formatting code ${letter}<>`,
  emptyCode: (letter: string) => `An empty ${letter}<>`,
  filledZ: 'A non-empty Z<>',
  strangeEntity: 'An E<...> surrounding strange content',
  unknownEntity: (name: string) => `Unknown E content in E<${name}>`,
  nestedLink: 'Nested L<> are illegal.  Pretending inner one is X<...> so can continue looking for other errors.',
  slashLink: "L<> contains only '/'",
  paddedLink: 'L<> starts or ends with whitespace',
  slashInLinkText: (text: string) => `alternative text '${text}' contains non-escaped | or /`,
} as const;

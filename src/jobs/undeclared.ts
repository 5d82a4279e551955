import type { VersionRanges } from '../builders/builder.ts';

/** Authors forget to declare modules that their own machine has. This finds those modules in an error message. */
export function requirementsInFailure(message: string): VersionRanges {
  const pairs = (text: string, pattern: RegExp) =>
    [...text.matchAll(pattern)].map(([, name = '', range]) => [name, range]);
  const fatal = /MakeMaker FATAL: prerequisites not found\.\n((?: +\S.*\n)+)/.exec(message)?.[1] ?? '';
  const perl = /\bPerl (?:version )?(v?5[\d._]*\d) (?:required|or higher required)/.exec(message)?.[1];
  return Object.fromEntries([
    ...pairs(message, /Can't locate (\S+)\.pm in @INC/g).map(([file = '']) => [file.replaceAll('/', '::'), '0']),
    ...pairs(fatal, /^ +(\S+) (.*)$/gm).map(([module, range]) => [module, range === 'not installed' ? '0' : range]),
    ...pairs(message, /^(\w[\w:]*) version (v?[\d._]+) required--this is only/gm),
    ...(perl ? [['perl', perl]] : []),
  ]);
}

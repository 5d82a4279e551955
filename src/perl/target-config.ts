import { isAbsolute, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, readText } from '../fs/files.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import type { PerlTarget } from './interpreter.ts';

/** Without these, files would be installed where the target perl does not look. */
const REQUIRED_KEYS = ['version', 'archname', 'osname', 'startperl', 'installsitelib', 'installsitearch'];

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && !value.includes('\0');
}

function findProblem(data: unknown): string | undefined {
  if (!isRecord(data)) return 'it is not a JSON object';
  const { path, config, inc } = data;
  if (!isText(path) || !isAbsolute(path)) return '"path" must be the absolute path of the perl';
  if (!Array.isArray(inc) || !inc.every(isText)) return '"inc" must be a list of folders';
  if (!isRecord(config)) return '"config" must be an object';
  const odd = Object.entries(config).find(([key, value]) => !isText(key) || !isText(value));
  if (odd) return `"config" has a value that is not a string, for ${JSON.stringify(odd[0])}`;
  const missing = REQUIRED_KEYS.find((key) => !config[key]);
  if (missing) return `"config" has no "${missing}"`;
  if (!/^5\.\d{1,3}\.\d{1,3}$/.test(String(config.version))) {
    return `"config" gives the version as '${config.version}', and not in the form 5.36.0`;
  }
  return undefined;
}

/** Reads the file that `modmake config --json` printed on the target machine. */
export function loadTargetConfig(fs: FileSystem, file: string): PerlTarget {
  const invalid = (message: string) =>
    new ModmakeError('bad-target-config', message, {
      file,
      hint: 'make the file with `modmake config --json > FILE` where the target perl is installed',
    });
  const path = resolve(file);
  if (!isFile(fs, path)) throw invalid('there is no such file');
  const text = readText(fs, path);
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch (error) {
    throw invalid(`not JSON: ${errorMessage(error).replace(/\s+/g, ' ')}`);
  }
  const problem = findProblem(data);
  if (problem) throw invalid(`not a perl's configuration: ${problem}`);
  const { path: perl, config, inc } = data as PerlTarget;
  return { path: perl, config, inc };
}

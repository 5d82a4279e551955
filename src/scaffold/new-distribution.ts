import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { compareNames, formatManifest, manifestLine } from '../release/manifest-file.ts';
import { ModmakeError, UsageError } from '../support/errors.ts';
import { type Environment, findProgram, runProcess } from '../support/process.ts';
import { distributionName, type NewDistribution, templateFiles } from './templates.ts';

/** Takes a module's name, or its distribution's: Hello::World or Hello-World. */
export function parseModuleName(text: string): string {
  const name = text.replaceAll('-', '::');
  if (/^[A-Za-z]\w*(?:::\w+)*$/.test(name)) return name;
  throw new UsageError(
    `'${text}' is not a module name`,
    'join words of ASCII letters, digits and underscores with ::, as in Hello::World',
  );
}

function loginName(): string {
  try {
    return userInfo().username;
  } catch {
    return 'unknown';
  }
}

/** The name and email address from git's configuration, or else the login name. */
export async function defaultAuthor(folder: string, env: Environment): Promise<string> {
  const git = findProgram('git', env);
  const setting = async (key: string) =>
    git ? (await runProcess([git, 'config', '--get', key], { cwd: folder, env })).stdout.toString().trim() : '';
  const [name, email] = await Promise.all([setting('user.name'), setting('user.email')]);
  return `${name || loginName()}${email ? ` <${email}>` : ''}`;
}

/** Before perl 5.22, Devel::PPPort can only write the header to a file. */
const PRINT_PPPORT = `if ( my $get = Devel::PPPort->can('GetFileContents') ) { print $get->(); exit }
  require File::Temp;
  my $folder = File::Temp->newdir;
  Devel::PPPort::WriteFile("$folder/ppport.h") or die;
  open my $header, '<', "$folder/ppport.h" or die;
  print readline $header`;

export async function ppportHeaderFrom(perl: Interpreter): Promise<Buffer> {
  const { status, stdout } = await perl.run(['-MDevel::PPPort', '-e', PRINT_PPPORT]);
  if (status === 0) return stdout;
  throw new ModmakeError('no-ppport', 'cannot write ppport.h, because this perl does not have Devel::PPPort', {
    hint: 'install that module (the package perl on Debian, perl-Devel-PPPort on Fedora), or choose another perl with --perl',
  });
}

/** Creates the distribution's folder inside `parent`. If the folder exists, it must be empty. */
export function createDistribution(
  fs: FileSystem,
  parent: string,
  distribution: NewDistribution,
): { name: string; files: string[] } {
  const name = distributionName(distribution.moduleName);
  const folder = join(parent, name);
  const kind = fs.lstat(folder)?.kind;
  if (kind && (kind !== 'directory' || fs.readDirectory(folder).length > 0)) {
    throw new ModmakeError('already-exists', `${name} already exists`, {
      hint: 'choose another name, or move the existing one',
    });
  }

  const files = templateFiles({ ...distribution, author: distribution.author.replace(/[\s\p{Cc}]+/gu, ' ').trim() });
  const released = [...Object.keys(files), 'MANIFEST'].filter((path) => path !== '.gitignore').sort(compareNames);
  files.MANIFEST = formatManifest(released.map((path) => manifestLine(path)));
  for (const [path, content] of Object.entries(files)) {
    fs.makeDirectory(dirname(join(folder, path)));
    fs.writeFile(join(folder, path), content);
  }
  return { name, files: Object.keys(files).sort(compareNames) };
}

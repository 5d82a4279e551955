import type { FileSystem } from '../fs/file-system.ts';
import { readForParsing, withoutByteOrderMark } from '../fs/files.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import type { Sandbox } from './bundled/sandbox.ts';
import { literalVersion, versionSource } from './version-literals.ts';
import { versionStatements } from './version-statements.ts';

export interface ModuleVersion {
  version: string | null;
  /** Why there is no version, when the module seems to have one. */
  note?: string;
}

/** String-evals Perl code and returns its scalar result. */
export type PerlEvaluator = (perlCode: string) => Promise<string | null>;

interface VersionAssignment {
  variable: string;
  code: string;
}

/** The result of running an assignment. Later statements are tried only after `unset`. */
interface AssignmentResult {
  kind: 'version' | 'invalid' | 'unset';
  text: string;
}

/** Perl code that runs the assignment in a scratch package, where `qv` is defined, and returns "KIND:TEXT". */
function programFor({ variable, code }: VersionAssignment): string {
  const scalar = `\${"${variable}"}`;
  return String.raw`package Modmake::VersionLine; no strict; no warnings;
    undef &version; delete $Modmake::VersionLine::{version};
    eval { require version; 'version'->import };
    local *{"${variable}"};
    local $_ = pack 'H*', '${Buffer.from(code, 'latin1').toString('hex')}';
    eval;
    my ( $value, $error ) = ( ${scalar}, $@ );
    my $parsed = defined $value && $value !~ /\Av?[\d_.]+\z/ ? eval { 'version'->new($value) } : $value;
    defined $parsed ? "version:$parsed" : defined $value ? "invalid:$value" : "unset:$error"`;
}

async function runAssignment(assignment: VersionAssignment, evaluate: PerlEvaluator): Promise<AssignmentResult> {
  const reply = (await evaluate(programFor(assignment))) ?? '';
  const [, kind, text = ''] = /^(version|invalid|unset):(.*)/.exec(reply) ?? [];
  return { kind: kind === 'version' || kind === 'invalid' ? kind : 'unset', text };
}

function shortenMessage(text: string): string {
  return text
    .replace(/ (?:in @INC|at \(eval \d+\)).*/, '')
    .replace(/\p{Cc}/gu, '?')
    .slice(0, 200);
}

async function findVersion(
  fs: FileSystem,
  path: string,
  run: (assignment: VersionAssignment) => Promise<AssignmentResult>,
): Promise<ModuleVersion> {
  const source = withoutByteOrderMark(readForParsing(fs, path)).toString('latin1');
  let note: string | undefined;
  for (const statement of versionStatements(source, path)) {
    const literal = statement.kind === 'package' ? statement.version : literalVersion(statement.code);
    if (statement.kind === 'package' || literal !== undefined) return { version: literal ?? null };
    const { kind, text } = await run(statement);
    if (kind === 'version') return { version: text };
    if (kind === 'invalid') return { version: null, note: `its $VERSION, '${shortenMessage(text)}', is not a version` };
    if (text) note ??= `its $VERSION line gave no version: ${shortenMessage(text)}`;
  }
  return note ? { version: null, note } : { version: null };
}

/** Like MakeMaker's parse_version, with null for "undef". Anything but a literal is passed to `evaluate`. */
export async function readModuleVersion(fs: FileSystem, path: string, evaluate: PerlEvaluator): Promise<string | null> {
  return (await findVersion(fs, path, (assignment) => runAssignment(assignment, evaluate))).version;
}

/** Reads the versions of untrusted modules. An unreadable version is null, with the reason in `note`. */
export async function readModuleVersions(fs: FileSystem, paths: readonly string[]): Promise<ModuleVersion[]> {
  let sandbox: Sandbox | undefined;

  async function runInSandbox(assignment: VersionAssignment): Promise<AssignmentResult> {
    const source = versionSource(assignment.code);
    if (source) return { kind: 'unset', text: `it needs ${source} to be loaded` };
    sandbox ??= new (await import('./bundled/sandbox.ts')).Sandbox();
    return runAssignment(assignment, sandbox.evaluate.bind(sandbox));
  }

  const versions: ModuleVersion[] = [];
  for (const path of paths) {
    try {
      versions.push(await findVersion(fs, path, runInSandbox));
    } catch (error) {
      const stopped = error instanceof ModmakeError && error.code === 'sandbox-stopped';
      versions.push({ version: null, note: `${stopped ? 'its $VERSION line ' : ''}${errorMessage(error)}` });
    }
  }
  await sandbox?.close();
  return versions;
}

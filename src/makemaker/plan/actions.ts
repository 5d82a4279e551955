import type { PlanStep } from '../../build/step-graph.ts';
import type { PerlHash } from '../../perl/values.ts';

/** An action's paths are relative to `cwd`, which is relative to the top folder. */
export type BuildAction = { cwd: string } & (
  | { kind: 'folders'; folders: string[]; mode: number }
  | CopyAction
  | { kind: 'script'; from: string; to: string; mode: number; interpreter: string }
  | RenderAction
  /** `xsubpp` is the command of a translator other than modmake's. */
  | { kind: 'translate'; from: string; to: string; flags: string[]; xsubpp?: string[] }
  | { kind: 'compile'; argv: string[]; depfile?: string }
  | { kind: 'link'; commands: string[][]; to: string; mode: number }
  | { kind: 'bootstrap'; argv: string[]; from: string; to: string; mode: number }
  | { kind: 'symbols'; os: 'aix' | 'darwin' | 'linux'; specification: PerlHash }
  | { kind: 'write'; to: string; text: string }
  | { kind: 'run'; argv: string[] }
);

export interface CopyAction {
  kind: 'copy';
  from: string;
  to: string;
  /** A shell command that the file is piped through. */
  filter?: string;
  /** By default the copy is read-only. */
  writable?: boolean;
}

export interface RenderAction {
  kind: 'render';
  from: string;
  to: string;
  section: string;
  mode: number;
  perlVersion: string;
}

export type BuildStep = PlanStep<BuildAction>;

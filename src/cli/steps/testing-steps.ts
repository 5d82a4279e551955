import { putStateAside, restoreState } from '../../build/state-aside.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';

export function beforeTests(): void {
  putStateAside(new NodeFileSystem(), process.cwd());
}

export function afterTests(): void {
  restoreState(new NodeFileSystem(), process.cwd());
}

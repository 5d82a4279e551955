import { bringStateBack, putStateAside } from '../../build/state-aside.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';

export function beforeTests(): void {
  putStateAside(new NodeFileSystem(), process.cwd());
}

export function afterTests(): void {
  bringStateBack(new NodeFileSystem(), process.cwd());
}

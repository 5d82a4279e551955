// Installs the request in a JSON file once standard input closes. Given a number, it sends itself SIGKILL
// before that file operation. It prints how many operations it made.
import { readFileSync } from 'node:fs';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { installTrees } from '../../src/install/install.ts';

const [requestFile, fatalOperation] = process.argv.slice(2);
let operations = 0;

for (const method of ['writeFile', 'copyFile', 'makeHardLink', 'makeDirectory', 'rename', 'removeFile', 'sync']) {
  const original = NodeFileSystem.prototype[method];
  NodeFileSystem.prototype[method] = function (...args) {
    if (++operations === Number(fatalOperation)) process.kill(process.pid, 'SIGKILL');
    return original.apply(this, args);
  };
}

const request = JSON.parse(readFileSync(requestFile, 'utf8'));
console.error('ready');
process.stdin.resume().on('end', async () => {
  await installTrees({ ...request, onNotice: ({ kind }) => console.error(kind) });
  console.log(operations);
});

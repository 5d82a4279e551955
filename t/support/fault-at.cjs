// Preloaded into modmake. Before change number FAULT_AT below FAULT_FOLDER, it kills the process or, with FAULT_CODE,
// fails that call. If the process lives, it prints how many changes there were. FAULT_RENAME kills it before a file
// gets that name.
const fs = require('node:fs');

const { FAULT_AT, FAULT_FOLDER, FAULT_CODE, FAULT_RENAME } = process.env;
const CALLS = ['openSync', 'writeFileSync', 'copyFileSync', 'linkSync', 'mkdirSync', 'renameSync', 'unlinkSync'];
let changes = 0;

for (const name of FAULT_CODE ? CALLS.slice(0, -2) : CALLS) {
  const original = fs[name];
  fs[name] = (...args) => {
    if (name === 'renameSync' && FAULT_RENAME && String(args[1]).endsWith(`/${FAULT_RENAME}`))
      process.kill(process.pid, 'SIGKILL');
    const onlyReads = name === 'openSync' && (args[1] === 'r' || (typeof args[1] === 'number' && !(args[1] & 3)));
    const isChange =
      !onlyReads &&
      args.slice(0, name === 'writeFileSync' ? 1 : 2).some((path) => String(path).startsWith(FAULT_FOLDER));
    if (isChange && ++changes === Number(FAULT_AT)) {
      if (!FAULT_CODE) process.kill(process.pid, 'SIGKILL');
      throw Object.assign(new Error(`${FAULT_CODE}: no space left on device, write`), { code: FAULT_CODE });
    }
    return original(...args);
  };
}
process.on('exit', () => fs.writeSync(2, `${changes} changes\n`));

import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { OutputBuffer } from '../../src/support/output-buffer.ts';
import { runProcess } from '../../src/support/process.ts';
import { scratch, succeed } from '../support/helpers.js';

const sh = (script, options) => runProcess(['/bin/sh', '-c', script], options);
const texts = ({ status, stdout, stderr }) => [status, String(stdout), String(stderr)];

function withPipes(t, ...names) {
  const cwd = scratch(t);
  succeed(['mkfifo', ...names], { cwd });
  return cwd;
}

test('the standard streams can be opened by name', async () => {
  const script = 'echo a >&2; cat /dev/stdin > /dev/stdout; echo b > /dev/stderr';
  assert.deepEqual(texts(await sh(script, { input: 'in\n' })), [0, 'in\n', 'a\nb\n']);
  assert.deepEqual(texts(await sh(script, { input: 'in\n', merged: true })), [0, 'a\nin\nb\n', '']);
});

const WAYS = {
  'a starter': runProcess,
  execa: (argv, options) => runProcess(argv, { ...options, direct: true }),
};

for (const [way, run] of Object.entries(WAYS)) {
  test(`arguments, variables and the folder reach the program unchanged (${way})`, async () => {
    const echoed = await run(['/bin/sh', '-c', 'printf "[%s]" "$@" "$A" "$(pwd)"', 'sh', '', 'é\n'], {
      env: { A: 'a=b' },
      cwd: '/',
    });
    assert.deepEqual(texts(echoed), [0, '[][é\n][a=b][/]', '']);
  });

  test(`binary input reaches the program, which need not read it (${way})`, async () => {
    const input = Buffer.alloc(3_000_000, 'a\0\xff\n', 'latin1');
    assert.ok((await run(['cat'], { input })).stdout.equals(input));
    assert.equal((await run(['true'], { input })).status, 0);
  });

  test(`death by a signal gives the status that a shell gives (${way})`, async () => {
    assert.deepEqual(texts(await run(['/bin/sh', '-c', 'yes | head -1; kill $$'])), [143, 'y\n', '']);
  });

  test(`a failure to start names its cause (${way})`, async (t) => {
    await assert.rejects(run(['no-such-program']), /cannot run no-such-program: it was not found/);
    await assert.rejects(run(['true'], { cwd: join(scratch(t), 'gone') }), { code: 'cannot-enter' });
    await assert.rejects(async () => run(['echo', 'a\0b']), /null byte/);
  });

  test(`a child in the background is not waited for (${way})`, async (t) => {
    const cwd = withPipes(t, 'gate');
    const result = await run(['/bin/sh', '-c', 'echo alive > gate & echo done'], { cwd });
    assert.deepEqual(texts(result), [0, 'done\n', '']);
    assert.equal(await readFile(join(cwd, 'gate'), 'utf8'), 'alive\n');
  });

  test(`a program that ignores SIGTERM is ended by force (${way})`, async (t) => {
    const cwd = withPipes(t, 'gate', 'never');
    const stopper = new AbortController();
    const running = run(['/bin/sh', '-c', 'trap "" TERM; echo > gate; cat never'], { cwd, signal: stopper.signal });
    await readFile(join(cwd, 'gate'));
    stopper.abort(new Error('stopped'));
    await assert.rejects(running, /stopped/);
  });
}

test('a child in the background may still print, and no later program is credited with it', async (t) => {
  const cwd = withPipes(t, 'go', 'said');
  await sh('(cat go; echo late && echo survived > said) &', { cwd });
  assert.deepEqual(texts(await sh('echo > go; cat said', { cwd })), [0, 'survived\n', '']);
});

test('a long log keeps its two ends, but data of that size is refused', async () => {
  const script = 'echo first; yes "compiling: a.c" | head -c 80000000; echo last';
  const log = String((await sh(script, { isLog: true })).stdout);
  assert.match(log, /^first\n.*\n\[\d+ bytes are left out\]\n.*last\n$/s);
  assert.ok(log.length < 1 << 20);
  await assert.rejects(sh(script), { code: 'runaway', message: /printed more than 64 MiB/ });
});

test('a log without end is a runaway, and a repeated question is one much sooner', () => {
  function stoppedAfter(line) {
    const [kept, chunk] = [new OutputBuffer('log'), Buffer.alloc(1 << 20, line)];
    for (let mebibytes = 1; ; mebibytes++) if (kept.add(chunk)) return mebibytes;
  }
  const questions = [
    'Where is libfoo? ',
    'Path to gdlib: ',
    'Enter a number\nThat is not one.\n',
    'Go on? [] \n',
    'Path: \n',
  ];
  assert.deepEqual(questions.map(stoppedAfter), [16, 16, 16, 16, 16]);
  assert.deepEqual(['x', 'y\n', 'note: all is well\n'].map(stoppedAfter), [1025, 1025, 1025]);
});

test('a log that is cut just after a colon is not taken for a prompt', () => {
  const line = 'compiling: a.c\n';
  assert.equal(new OutputBuffer('log').add(Buffer.from(`${line.repeat(1_200_000)}compiling: `)), undefined);
});

test("a slow program's last line is reported once", async (t) => {
  t.mock.timers.enable({ apis: ['setInterval'] });
  const cwd = withPipes(t, 'go');
  const told = [];
  let heard;
  const hasSpoken = new Promise((settle) => {
    heard = settle;
  });
  const script = 'printf "one\\n\\033[1mWhere?\\033[0m "; cat go';
  const running = sh(script, {
    cwd,
    output: 'stderr',
    input: '',
    onOutput: heard,
    onWaiting: (line) => told.push(line),
  });
  await hasSpoken;
  t.mock.timers.tick(60_000);
  await Promise.all([running, sh('echo > go', { cwd })]);
  assert.deepEqual(told, ['Where?']);
});

test('one starter serves program after program, and one that is killed is replaced', async () => {
  const parent = async () => Number((await sh('echo $PPID')).stdout);
  const first = await parent();
  assert.notEqual(first, process.pid);
  assert.equal(await parent(), first);
  await assert.rejects(sh('kill -9 $PPID'), { code: 'killed' });
  assert.notEqual(await parent(), first);
});

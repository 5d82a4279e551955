import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cleanEnv, succeed } from '../t/support/helpers.js';

/** It is among the things that a cached build rests on. */
export const SOURCE_DATE_EPOCH = '1700000000';

const SAMPLE_INTERVAL_MS = 4;
/** They are the same on both sides, and would hide the difference. */
const COMPILER = /^(?:[^\0]*\/)?(?:[\w-]+-)?(?:cc|gcc|g\+\+|c\+\+|clang)\0/;

/** The memory of a process and its descendants, from Linux's /proc: now in all, and the highest of any one. */
function treeMemory(pid, parentCommand) {
  const total = { resident: 0, highest: 0 };
  try {
    const command = readFileSync(`/proc/${pid}/cmdline`, 'latin1');
    if (COMPILER.test(command)) return total;
    // Between fork and exec, a child reports its parent's memory.
    const status = command === parentCommand ? '' : readFileSync(`/proc/${pid}/status`, 'latin1');
    const bytes = (field) => 1024 * Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(status)?.[1] ?? 0);
    Object.assign(total, { resident: bytes('VmRSS'), highest: bytes('VmHWM') });
    for (const thread of readdirSync(`/proc/${pid}/task`)) {
      for (const child of readFileSync(`/proc/${pid}/task/${thread}/children`, 'latin1').match(/\d+/g) ?? []) {
        const { resident, highest } = treeMemory(child, command);
        total.resident += resident;
        total.highest = Math.max(total.highest, highest);
      }
    }
  } catch (error) {
    if (error.code !== 'ENOENT' && error.code !== 'ESRCH') throw error;
  }
  return total;
}

/**
 * Runs a side's script once, with no cache left from any earlier run. A side is `{ prepare, script, cwd, result }`,
 * and only its script is timed.
 */
async function runOnce(side, work, watchMemory) {
  const cache = join(work, 'cache');
  rmSync(cache, { recursive: true, force: true });
  side.prepare?.();
  // What was just written or removed would otherwise be flushed on the clock of whichever side syncs.
  succeed(['sync']);
  const env = { ...cleanEnv, MODMAKE_CACHE: cache, CCACHE_DISABLE: '1', SOURCE_DATE_EPOCH };
  const log = openSync(join(work, 'log'), 'w');
  let peakBytes = 0;
  // The shell waits for a word, so that the clock leaves out the time that this large process takes to fork.
  const script = `read go; exec < /dev/null; ${side.script}`;
  const child = spawn('sh', ['-ec', script], { cwd: side.cwd, env, stdio: ['pipe', log, log] });
  const start = performance.now();
  child.stdin.end('go\n');
  const sample = () => {
    peakBytes = Math.max(peakBytes, ...Object.values(treeMemory(child.pid)));
  };
  const sampler = watchMemory ? setInterval(sample, SAMPLE_INTERVAL_MS) : undefined;
  const [status] = await once(child, 'exit');
  const seconds = (performance.now() - start) / 1000;
  clearInterval(sampler);
  closeSync(log);
  if (status !== 0) {
    const ending = readFileSync(join(work, 'log'), 'utf8').trimEnd().split('\n').slice(-8).join('\n  ');
    throw new Error(`this failed: ${side.script}\n  ${ending}`);
  }
  return { seconds, peakBytes, result: side.result() };
}

function median(values) {
  const sorted = values.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Runs two sides in turn, swapping their order each round, and checks every round's results. An extra first round
 * warms the disk cache and measures memory, which would disturb the timing. `ratio` is first ÷ second.
 */
export async function compare(sides, { work, rounds, warmsUp, check, progress }) {
  const runs = [];
  for (let round = warmsUp ? 0 : 1; round <= rounds; round++) {
    const pair = [];
    for (const index of round % 2 === 0 ? [0, 1] : [1, 0]) pair[index] = await runOnce(sides[index], work, round === 0);
    progress(round, pair[0].seconds, pair[1].seconds);
    check(pair[0].result, pair[1].result);
    runs.push(pair.map(({ seconds, peakBytes }) => ({ seconds, peakBytes })));
  }
  const timed = runs.slice(-rounds);
  const ratios = timed.map(([first, second]) => first.seconds / second.seconds);
  return {
    seconds: [0, 1].map((index) => median(timed.map((pair) => pair[index].seconds))),
    megabytes: runs[0].map(({ peakBytes }) => (peakBytes > 0 ? peakBytes / 1e6 : null)),
    ratio: median(ratios),
    range: [Math.min(...ratios), Math.max(...ratios)],
  };
}

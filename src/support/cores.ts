// How many processors this process may keep busy. Node counts those that it may run on, but `docker --cpus` and
// Kubernetes leave it all of them, and limit its time through a control group.
import { readFileSync } from 'node:fs';
import { unlessRefused } from './errors.ts';

const MOUNT = '/sys/fs/cgroup';

function textOf(path: string): string {
  return unlessRefused(() => readFileSync(path, 'latin1')) ?? '';
}

/** A parent's quota holds too. In a container, the group itself may be what is mounted at the top. */
function groupAndParents(mount: string, group: string): string[] {
  const names = group.split('/').filter(Boolean);
  return [mount, ...names.map((_, index) => [mount, ...names.slice(0, index + 1)].join('/'))];
}

/** Each is a time and its period. No limit is `max`, or in version 1 of control groups -1. */
function quotas(): string[][] {
  const groups = textOf('/proc/self/cgroup');
  const old = /^\d+:(?:\w+,)*cpu(?:,\w+)*:(.*)$/m.exec(groups)?.[1];
  if (old !== undefined) {
    const quotaIn = (folder: string) => ['quota', 'period'].map((name) => textOf(`${folder}/cpu.cfs_${name}_us`));
    return groupAndParents(`${MOUNT}/cpu`, old).map(quotaIn);
  }
  const unified = /^0::(.*)$/m.exec(groups)?.[1];
  if (unified === undefined) return [];
  return groupAndParents(MOUNT, unified).map((folder) => textOf(`${folder}/cpu.max`).split(' '));
}

let known: number | undefined;

export function usableCores(): number {
  known ??= Math.min(
    process.getBuiltinModule('node:os').availableParallelism(),
    ...quotas()
      .map(([time, period]) => Math.ceil(Number(time) / Number(period)))
      .filter((cores) => cores > 0),
  );
  return known;
}

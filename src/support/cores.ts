// How many processors this process can use. Node counts the processors that it may run on, but `docker --cpus` and
// Kubernetes do not reduce that number: they limit CPU time through a control group.
import { readFileSync } from 'node:fs';
import { ignoreSystemErrors } from './errors.ts';

const MOUNT = '/sys/fs/cgroup';

function readOrEmpty(path: string): string {
  return ignoreSystemErrors(() => readFileSync(path, 'latin1')) ?? '';
}

/** A parent's quota also applies. In a container, the process's own group may be mounted as the root. */
function groupAndParents(mount: string, group: string): string[] {
  const names = group.split('/').filter(Boolean);
  return [mount, ...names.map((_, index) => [mount, ...names.slice(0, index + 1)].join('/'))];
}

/** Each quota is a CPU time and its period. Without a limit the time is `max` (cgroup v2) or -1 (v1). */
function quotas(): string[][] {
  const groups = readOrEmpty('/proc/self/cgroup');
  const old = /^\d+:(?:\w+,)*cpu(?:,\w+)*:(.*)$/m.exec(groups)?.[1];
  if (old !== undefined) {
    const quotaIn = (folder: string) => ['quota', 'period'].map((name) => readOrEmpty(`${folder}/cpu.cfs_${name}_us`));
    return groupAndParents(`${MOUNT}/cpu`, old).map(quotaIn);
  }
  const unified = /^0::(.*)$/m.exec(groups)?.[1];
  if (unified === undefined) return [];
  return groupAndParents(MOUNT, unified).map((folder) => readOrEmpty(`${folder}/cpu.max`).split(' '));
}

let cachedCores: number | undefined;

export function usableCores(): number {
  cachedCores ??= Math.min(
    process.getBuiltinModule('node:os').availableParallelism(),
    ...quotas()
      .map(([time, period]) => Math.ceil(Number(time) / Number(period)))
      .filter((cores) => cores > 0),
  );
  return cachedCores;
}

import { createHash } from 'node:crypto';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { sumOf } from '../fs/disk-thread.ts';

export function sha256OfText(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function sha256OfFile(path: string): Promise<string> {
  return hashOfFile('sha256', path);
}

export async function hashOfFile(algorithm: 'sha256' | 'md5', path: string): Promise<string> {
  const descriptor = openSync(path, 'r');
  try {
    return await sumOf(algorithm, { descriptor, position: 0, size: fstatSync(descriptor).size });
  } finally {
    closeSync(descriptor);
  }
}

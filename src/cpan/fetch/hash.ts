import { createHash } from 'node:crypto';
import { sumOfFile } from '../../fs/disk-thread.ts';

export function sha256OfText(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function sha256OfFile(path: string): Promise<string> {
  return sumOfFile('sha256', path);
}

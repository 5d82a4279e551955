import { createHash } from 'node:crypto';
import { checksumOfFile } from '../../fs/disk-thread.ts';

export function sha256OfText(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function sha256OfFile(path: string): Promise<string> {
  return checksumOfFile('sha256', path);
}

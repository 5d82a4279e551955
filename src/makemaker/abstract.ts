import type { FileSystem } from '../fs/file-system.ts';
import { readForParsing, withoutByteOrderMark } from '../fs/files.ts';
import { findDecoder } from '../pod/decoders.ts';

const AFTER_NAME = /^(?:\.pm)?[ \t\v\f\r]+-+[ \t\v\f\r]+(.*)/s;
const PARAGRAPH_END = /^(?:[ \t\v\f\r]*$|=)/;

/** `bytes` has one character per byte. If the encoding is unknown it is returned unchanged, as Perl would read it. */
function decode(bytes: string, encoding: string): string {
  const decoder = /[\x80-\xff]/.test(bytes) ? findDecoder(encoding) : undefined;
  return decoder?.(Buffer.from(bytes, 'latin1')) ?? bytes;
}

/** The text after "Name - " in a file's POD, to the end of its paragraph. `name` is the distribution name. */
export function parseAbstract(fs: FileSystem, path: string, name: string): string | undefined {
  const moduleName = name.replaceAll('-', '::');
  const source = withoutByteOrderMark(readForParsing(fs, path)).toString('latin1');
  let inPod = false;
  let encoding = '';
  let abstract: string | undefined;
  for (const line of source.split(/\r{0,2}\n/)) {
    if (line.startsWith('=')) inPod = !line.startsWith('=cut');
    if (!inPod) continue;
    encoding = /^=encoding(.*)/i.exec(line)?.[1]?.trim() ?? encoding;
    const opening = line.startsWith(moduleName) ? AFTER_NAME.exec(line.slice(moduleName.length)) : null;
    if (opening) abstract = opening[1];
    else if (abstract && PARAGRAPH_END.test(line)) break;
    else if (abstract) abstract += ` ${line}`;
  }
  return abstract && decode(abstract, encoding);
}

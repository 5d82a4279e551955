import type { FileSystem } from '../fs/file-system.ts';
import { readForParsing, withoutByteOrderMark } from '../fs/files.ts';

const AFTER_NAME = /^(?:\.pm)?[ \t\v\f\r]+-+[ \t\v\f\r]+(.*)/s;
const PARAGRAPH_END = /^(?:[ \t\v\f\r]*$|=)/;

/** `bytes` holds one character a byte, which is also how Perl sees text in an encoding that it does not know. */
function decode(bytes: string, encoding: string): string {
  // TextDecoder takes Latin-1 to mean Windows-1252.
  if (!/[\x80-\xff]/.test(bytes) || /^(?:|(?:iso-?)?(?:latin-?|8859-)1)$/i.test(encoding)) return bytes;
  const label = encoding.replace(/^utf-?8(?:-strict)?$/i, 'utf-8').replace(/^latin-(?=\d)/i, 'latin');
  try {
    return new TextDecoder(label).decode(Buffer.from(bytes, 'latin1'));
  } catch {
    return bytes;
  }
}

/** The text after "Name - " in a file's POD, to the end of its paragraph. `name` is the distribution's. */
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

export type Decoder = (bytes: Buffer) => string;

const ISO_PART_OF_LATIN = [1, 2, 3, 4, 9, 10, 13, 14, 15, 16];

/** Maps encoding names from Perl's Encode to their labels in the WHATWG Encoding Standard. */
const STANDARD_LABELS: Readonly<Record<string, string>> = {
  cp932: 'shift_jis',
  shiftjis: 'shift_jis',
  eucjp: 'euc-jp',
  ujis: 'euc-jp',
  jis: 'iso-2022-jp',
  '7bitjis': 'iso-2022-jp',
  cp936: 'gbk',
  euccn: 'gbk',
  cp949: 'euc-kr',
  euckr: 'euc-kr',
  uhc: 'euc-kr',
  cp950: 'big5',
  big5eten: 'big5',
  cp874: 'windows-874',
  koi8r: 'koi8-r',
  koi8u: 'koi8-u',
  macroman: 'macintosh',
  maccyrillic: 'x-mac-cyrillic',
};

const WINDOWS_1252_EXTRAS = '€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ';

export const decodeLatin1: Decoder = (bytes) => bytes.toString('latin1');

// TextDecoder treats ASCII, Latin-1 and Windows-1252 as the same encoding, and which one depends on Node's version.
const OWN_DECODERS: Readonly<Record<string, Decoder>> = {
  'utf-8': (bytes) => bytes.toString('utf8'),
  'iso-8859-1': decodeLatin1,
  ascii: (bytes) => decodeLatin1(bytes).replace(/[\x80-\xff]/g, '\ufffd'),
  'windows-1252': (bytes) =>
    decodeLatin1(bytes).replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252_EXTRAS.charAt(byte.charCodeAt(0) - 0x80)),
};

export function normalEncodingName(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

function standardLabel(name: string): string {
  const normal = normalEncodingName(name);
  if (/^utf8(?:strict)?$/.test(normal)) return 'utf-8';
  if (/^(?:us)?ascii$/.test(normal)) return 'ascii';
  const latin = /^(?:iso)?latin(\d+)$/.exec(normal)?.[1];
  const isoPart = latin ? ISO_PART_OF_LATIN[Number(latin) - 1] : /^iso8859(\d+)$/.exec(normal)?.[1];
  if (isoPart) return `iso-8859-${isoPart}`;
  const codePage = /^(?:cp|ms|win|windows)(\d+)$/.exec(normal)?.[1];
  if (codePage?.startsWith('125')) return `windows-${codePage}`;
  const key = codePage ? `cp${codePage}` : normal;
  return (Object.hasOwn(STANDARD_LABELS, key) && STANDARD_LABELS[key]) || name;
}

/** Undefined for an unknown name, and for UTF-16, in which the `=encoding` line could not have been read as ASCII. */
export function findDecoder(name: string): Decoder | undefined {
  const label = standardLabel(name);
  if (Object.hasOwn(OWN_DECODERS, label)) return OWN_DECODERS[label];
  try {
    const decoder = new TextDecoder(label);
    return decoder.encoding.startsWith('utf-16') ? undefined : (bytes) => decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

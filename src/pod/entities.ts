import { characterEntitiesHtml4 } from 'character-entities-html4';

const POD_ENTITIES: Readonly<Record<string, string>> = {
  apos: "'",
  sol: '/',
  verbar: '|',
  lchevron: '«',
  rchevron: '»',
};

function codePointOf(name: string): number | undefined {
  if (/^0[0-7]*$/.test(name)) return Number.parseInt(name, 8);
  if (/^\d+$/.test(name)) return Number(name);
  const hexadecimal = /^0?x([0-9a-fA-F]+)$/.exec(name)?.[1];
  return hexadecimal ? Number.parseInt(hexadecimal, 16) : undefined;
}

/** The character that `E<name>` stands for. */
export function entityCharacter(name: string): string | undefined {
  if (Object.hasOwn(characterEntitiesHtml4, name)) return characterEntitiesHtml4[name];
  if (Object.hasOwn(POD_ENTITIES, name)) return POD_ENTITIES[name];
  const codePoint = codePointOf(name);
  if (codePoint === undefined) return undefined;
  const isCharacter = codePoint <= 0x10ffff && (codePoint < 0xd800 || codePoint > 0xdfff);
  return isCharacter ? String.fromCodePoint(codePoint) : '\ufffd';
}

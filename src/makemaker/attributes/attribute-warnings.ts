import { HANDLE_KEY, isHash, type PerlHash, type PerlValue } from '../../perl/values.ts';
import { nearestName } from '../../support/suggest.ts';
import { SECTIONS } from '../sections/section-names.ts';
import { ATTRIBUTES, type AttributeType, attributeRow } from './table.ts';

const SCALAR = 'string/number';

const ACCEPTED_TYPES: Record<AttributeType, string[]> = {
  string: [SCALAR],
  flag: [SCALAR],
  list: ['ARRAY reference'],
  'string|list': ['ARRAY reference', SCALAR],
  hash: ['HASH reference'],
  code: ['CODE reference'],
};

function describeValue(value: PerlValue | undefined): string {
  if (typeof value !== 'object' || value === null) return SCALAR;
  if (Array.isArray(value)) return 'ARRAY reference';
  if (!(HANDLE_KEY in value)) return 'HASH reference';
  return /^[A-Z]+$/.test(String(value.type)) ? `${value.type} reference` : `${value.type} object`;
}

export function unknownAttributeWarning(name: string): string {
  const nearest = nearestName(name, Object.keys(ATTRIBUTES));
  return `WARNING: ${name} is not a known parameter.\n${nearest ? `         Did you mean ${nearest}?\n` : ''}`;
}

/** A warning for each unknown key and each value of the wrong type. */
export function attributeWarnings(attributes: PerlHash): string[] {
  return Object.keys(attributes)
    .sort()
    .flatMap((name) => {
      const value = attributes[name];
      // Keys that start with `_` are private to MakeMaker and its callers.
      if (name.startsWith('_')) return [];
      const row = attributeRow(name);
      // A hash under a section's name holds that section's arguments.
      if (!row) return isHash(value) && SECTIONS.includes(name) ? [] : [unknownAttributeWarning(name)];
      const accepted = name === 'VERSION' ? ['version object', SCALAR] : ACCEPTED_TYPES[row[0]];
      const given = describeValue(value);
      if (accepted.includes(given)) return [];
      return [
        `WARNING: ${name} takes a ${accepted.join(' or ')} not a ${given}.\n         Please inform the author.\n`,
      ];
    });
}

import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { buildMymeta, metaToJson, metaToYaml } from '../../src/meta/meta.ts';
import { succeed, writeFiles } from './helpers.js';

// One perl, which forks for each folder, is many times quicker than a perl for each.
const CONFIGURE_EACH = `
  use ExtUtils::MakeMaker; use CPAN::Meta; use CPAN::Meta::YAML; use JSON::PP;
  for my $case (@{ decode_json(join '', <STDIN>) }) {
    if (fork) { wait; next }
    chdir $case->{folder} or die;
    WriteMakefile(%{ $case->{args} });
    exit;
  }`;

const READ_EACH = `
  use CPAN::Meta; use JSON::PP;
  print encode_json [ map {
    my $fields = eval { Parse::CPAN::Meta->load_file($_) };
    $fields && { fields => $fields, errors => [ do { my $v = CPAN::Meta::Validator->new($fields); $v->is_valid; $v->errors } ] }
  } @ARGV ];`;

/** WriteMakefile's arguments as they are after the defaults. */
export function attributesFor(args) {
  const author = typeof args.AUTHOR === 'string' ? { AUTHOR: [args.AUTHOR].filter(Boolean) } : {};
  return { DISTNAME: args.NAME.replaceAll('::', '-'), VERSION: '', ...args, ...author, ARGS: args };
}

/** Every scalar as a string, and without the fields that name the tool. */
function comparable({ fields: { generated_by, x_serialization_backend, ...fields }, errors }) {
  const asString = (_key, value) => (typeof value === 'number' ? String(value) : value);
  return { fields: JSON.parse(JSON.stringify(fields), asString), errors };
}

/**
 * Makes MYMETA both ways for each `{ args, files }`, and reads the files back with CPAN::Meta.
 * `stock` is undefined where MakeMaker died.
 */
export function mymetaBothWays(root, cases) {
  const prepared = cases.map(({ args, files = {} }, index) => {
    const folder = join(root, String(index));
    mkdirSync(folder);
    writeFiles(folder, files);
    const warnings = [];
    const meta = buildMymeta(attributesFor(args), folder, new NodeFileSystem(), (message) => warnings.push(message));
    writeFiles(folder, { 'ours.json': metaToJson(meta), 'ours.yml': metaToYaml(meta) });
    return { folder, args, warnings };
  });
  succeed(['perl', '-e', CONFIGURE_EACH], { input: JSON.stringify(prepared), maxBuffer: 1 << 28 });
  const names = ['MYMETA.json', 'MYMETA.yml', 'ours.json', 'ours.yml'];
  const paths = prepared.flatMap(({ folder }) => names.map((name) => join(folder, name)));
  const read = JSON.parse(succeed(['perl', '-e', READ_EACH, ...paths], { maxBuffer: 1 << 28 }).stdout);
  return prepared.map(({ warnings }, index) => {
    const [stockJson, stockYaml, json, yaml] = read
      .slice(index * 4, index * 4 + 4)
      .map((file) => file && comparable(file));
    const stock = stockJson && stockYaml ? { json: stockJson, yaml: stockYaml } : undefined;
    return { stock, ours: { json, yaml }, warnings };
  });
}

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { COMMANDS } from '../../src/cli/command-list.ts';
import { modmake, modmakePath, needs, scratch, succeed } from '../support/helpers.js';

const scriptFor = (shell) => succeed([modmakePath, 'completions', shell]).stdout;

test('bash completes commands, options, choices and settings', () => {
  const script = `${scriptFor('bash')}
    COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
    _modmake
    echo "\${COMPREPLY[*]}"`;
  const complete = (line) => succeed(['bash', '-c', script, 'bash', ...line.split(' ')]).stdout.trim();
  assert.equal(complete('modmake '), Object.keys(COMMANDS).join(' '));
  assert.equal(complete('modmake distc'), 'distcheck');
  assert.equal(complete('modmake new --x'), '--xs');
  assert.equal(complete('modmake completions '), 'bash zsh');
  assert.equal(complete('modmake install . INSTALL_'), 'INSTALL_BASE=');
  assert.equal(complete('modrm --dry'), '--dry-run');
  // Nothing, so that bash offers file names.
  assert.equal(complete('modmake install '), '');
  assert.equal(complete('modmake doctor --perl IN'), '');
});

// zsh completes only in its line editor, so this types into one on a pseudo-terminal.
const TYPE_IN_ZSH = `
  zmodload zsh/zpty
  zpty editor zsh -f -i
  zpty -w editor 'autoload compinit; compinit -u -D; source ./script; modmake() { echo "RAN $*." }; modrm() { modmake $* }'
  for line; do
    zpty -w editor $line
    zpty -r editor reply '*RAN [a-z-]*.'
    print -r -- \${reply##*RAN }
  done
  zpty -d editor`;

test('zsh completes commands, options, choices and settings', needs('zsh', ['zsh', '--version']), (t) => {
  const cwd = scratch(t, { script: scriptFor('zsh') });
  const lines = ['modmake distc\t', 'modmake new --x\t', 'modmake completions b\t', 'modmake build INSTALL_\tscr\t'];
  const { stdout } = succeed(['zsh', '-fc', TYPE_IN_ZSH, 'zsh', ...lines, 'modrm --dry\t'], { cwd, timeout: 60_000 });
  assert.equal(stdout, 'distcheck.\nnew --xs.\ncompletions bash.\nbuild INSTALL_BASE=script.\n--dry-run.\n');
});

test('an unsupported shell is a usage error', () => {
  const { status, stderr } = modmake(['completions', 'fish']);
  assert.equal(status, 2);
  assert.match(stderr, /bash, zsh/);
});

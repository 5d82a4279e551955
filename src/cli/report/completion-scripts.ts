// Completion scripts for bash and zsh, generated from the command definitions.
import type { Command, Option } from 'commander';
import { quoteForShell } from '../../support/shell.ts';

/** Command name → its definition. */
type CommandsByName = ReadonlyMap<string, Command>;

/** The attributes to offer as completions. The commands accept all others too. */
const COMMON_SETTINGS = ['INSTALL_BASE', 'PREFIX', 'DESTDIR', 'INSTALLDIRS', 'INC', 'LIBS', 'OPTIMIZE', 'CC', 'LD'];

function optionsOf(command: Command): Option[] {
  return command.createHelp().visibleOptions(command);
}

function flagsOf(option: Option): string[] {
  return [option.short, option.long].filter((flag) => flag !== undefined);
}

/** The completions for a command's arguments, other than file names. */
function argumentCompletions(command: Command): string[] {
  const choices = command.registeredArguments.flatMap((argument) => argument.argChoices ?? []);
  const takesSettings = command.usage().includes('KEY=VALUE') && command.options.some(({ long }) => long === '--perl');
  return [...choices, ...(takesSettings ? COMMON_SETTINGS.map((key) => `${key}=`) : [])];
}

function bashCase([name, command]: [string, Command]): string {
  const options = optionsOf(command);
  const list = (words: readonly string[]) => quoteForShell(words.join(' '));
  const valueCases = options
    .filter((option) => option.required)
    .map((option) => `        ${flagsOf(option).join('|')}) flags='' words=${list(option.argChoices ?? [])} ;;\n`);
  const values = valueCases.length > 0 ? `      case $previous in\n${valueCases.join('')}      esac\n` : '';
  return `    ${name})
      flags=${list(options.flatMap(flagsOf))} words=${list(argumentCompletions(command))}
${values}      ;;
`;
}

export function bashCompletions(commands: CommandsByName): string {
  const names = quoteForShell([...commands.keys()].join(' '));
  return `_modmake() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} command=\${COMP_WORDS[1]} flags words
  if [[ \${COMP_WORDS[0]} == *modrm ]]; then
    command=uninstall
  elif ((COMP_CWORD == 1)); then
    command=help
  fi
  case $command in
    help)
      flags='--help --version' words=${names}
      ;;
${[...commands].map(bashCase).join('')}  esac
  [[ $current == -* ]] && words=$flags
  # With no completions, bash falls back to file names. KEY= is offered only after its first letter is typed.
  [[ $previous == = || ( -z $current && $words == *=* ) ]] && words=''
  COMPREPLY=($(compgen -W "$words" -- "$current"))
  [[ \${COMPREPLY[0]} == *= ]] && compopt -o nospace 2>/dev/null
  return 0
}
complete -o default -F _modmake modmake modrm
`;
}

function zshOption(option: Option): string[] {
  const description = option.description.replace(/[[\]\\:]/g, '\\$&');
  const action = option.argChoices ? `(${option.argChoices.join(' ')})` : '_files';
  return flagsOf(option).map((flag) => {
    if (!option.required) return `${flag}[${description}]`;
    return `*${flag}${flag.startsWith('--') ? '=' : '+'}[${description}]:value:${action}`;
  });
}

function zshCase([name, command]: [string, Command]): string {
  const words = argumentCompletions(command).join(' ');
  const action = words.includes('=') ? `_modmake_setting ${words}` : words ? `(${words})` : '_files';
  const specs = optionsOf(command).flatMap(zshOption);
  if (command.registeredArguments.length > 0) specs.push(`*:argument:${action.replace(/^_modmake/, ' $&')}`);
  return `    ${name})\n      _arguments -S \\\n        ${specs.map(quoteForShell).join(' \\\n        ')}\n      ;;\n`;
}

export function zshCompletions(commands: CommandsByName): string {
  const summaries = [...commands].map(
    ([name, command]) => `    ${quoteForShell(`${name}:${command.description()}`)}\n`,
  );
  return `#compdef modmake modrm

_modmake_setting() {
  compset -P '*=' || compadd -S '' -- "$@"
  _files
}

_modmake() {
  local -a summaries=(
${summaries.join('')}  )
  local command=uninstall
  if [[ $service != modrm ]]; then
    command=$words[2]
    ((CURRENT == 2)) && command=help
    shift words
    ((CURRENT--))
  fi
  case $command in
    help)
      _describe command summaries
      ;;
${[...commands].map(zshCase).join('')}  esac
}

# From a file in $fpath, this is the body of _modmake itself. Otherwise it is being sourced.
if [[ $funcstack[1] == _modmake ]]; then
  _modmake "$@"
else
  compdef _modmake modmake modrm
fi
`;
}

// Reads the `$VERSION` assignments that are simple enough to evaluate without a perl.

const MAX_STATEMENT_LENGTH = 400;
const PRAGMA = String.raw`use\s+(?:strict|warnings|version|vars\s+qw\s*[(/]\s*\$VERSION\s*[)/])\s*;\s*`;
const TARGET = String.raw`(?:our\s+\$VERSION|\$(?:\w+::)*VERSION)\s*=\s*`;
const ASSIGNMENT = new RegExp(
  String.raw`^\s*(?:${PRAGMA})*(?<open>(?:BEGIN\s*)?\{\s*)?(?:${TARGET})+(?<value>\S.*?)\s*(?:;\s*)?(?<close>\}\s*)?$`,
  's',
);
const TRAILING_COMMENT = /(?<=[;}])[ \t]*#.*/g;

const QUOTED = /^(['"])(v?[\d._]+)\1$/;
const DECIMAL = /^(?:0|[1-9]\d*)(?:\.\d+(?:_\d+)?)?$/;
const VERSION_STRING = /^v\d{1,3}(?:\.\d{1,3}){2,}$/;
const VERSION_OBJECT = /^(?:qv|version->(?:new|parse|declare))\(\s*(['"])(v\d{1,3}(?:\.\d{1,3}){2,})\1\s*\)$/;
const REVISION = /q\$Revision: ([1-9]\d{0,8})\.(\d{1,9}) \$/;
/** Matched after removing spaces and replacing the `$Revision$` keyword. The group is the minor number's width. */
const REVISION_FORMS = [
  /^do\{my@r=\(REVISION=~\/\\d\+\/g\);sprintf"%d\."\."%0(\d)d"x\$#r,@r;?\}$/,
  /^sprintf"%d\.%0(\d)d",REVISION=~\/\(\\d\+\)\/g$/,
];
const OTHER_MODULES_VERSION = /^(?:\$([A-Z][\w:]*)::VERSION|([A-Z][\w:]*)->VERSION)$/;

/** The expression that a statement assigns, if the statement does nothing else. */
function assignedExpression(code: string): string | undefined {
  const statement = code.replace(TRAILING_COMMENT, '');
  if (statement.length > MAX_STATEMENT_LENGTH) return undefined;
  const { open, value, close } = ASSIGNMENT.exec(statement)?.groups ?? {};
  if (open) return close && value;
  return close ? `${value}}` : value;
}

/** Perl prints a number with 15 digits, and a small one with an exponent. */
function printedNumber(literal: string): string | undefined {
  const digits = literal.replace('_', '');
  const number = Number(digits);
  return digits.length <= 15 && (number === 0 || number >= 0.0001) ? String(number) : undefined;
}

function revisionVersion(expression: string): string | undefined {
  const [keyword, major, minor] = REVISION.exec(expression) ?? [];
  if (!keyword) return undefined;
  const form = expression.replace(keyword, 'REVISION').replace(/("[^"]*")|\s+/g, '$1');
  const width = REVISION_FORMS.map((pattern) => pattern.exec(form)?.[1]).find(Boolean);
  return width && `${major}.${String(Number(minor)).padStart(Number(width), '0')}`;
}

export function literalVersion(code: string): string | undefined {
  const expression = assignedExpression(code);
  if (!expression) return undefined;
  if (DECIMAL.test(expression)) return printedNumber(expression);
  if (VERSION_STRING.test(expression)) return expression;
  return QUOTED.exec(expression)?.[2] ?? VERSION_OBJECT.exec(expression)?.[2] ?? revisionVersion(expression);
}

/** If the statement only copies another module's version, returns that module's name. */
export function versionSource(code: string): string | undefined {
  const [, byVariable, byMethod] = OTHER_MODULES_VERSION.exec(assignedExpression(code) ?? '') ?? [];
  return byVariable ?? byMethod;
}

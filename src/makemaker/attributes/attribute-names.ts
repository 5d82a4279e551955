// Every key of a distribution that modmake reads or sets, so that the compiler catches a misspelt one.
import type { ATTRIBUTES } from './table.ts';

type WithoutNewline<Word> = Word extends `${infer Start}\n` ? Start : Word;

/** The union of the space-separated words in a string literal type. */
type Words<Text, Found = never> = Text extends `${infer First} ${infer Rest}`
  ? Words<Rest, Found | WithoutNewline<First>>
  : Exclude<Found | Text, ''>;

/** Splits on whitespace. Each word keeps its literal type, so the compiler can check it against `AttributeName`. */
export function words<Text extends string>(text: Text): Words<Text>[] {
  return text.split(/\s+/) as Words<Text>[];
}

export type DocumentedName = keyof typeof ATTRIBUTES;

type InstallFolder = Extract<DocumentedName, `INSTALL${string}`>;

/** Attributes computed during configure. Authors read these from `$self`, and may set them too. */
type DerivedName = Words<`ABSPERL ABSPERLRUN ABSPERLRUNINST ARGS AR_STATIC_ARGS BASEEXT BOOTDEP CFLAGS CONST_CCCMD
  DEFINE_VERSION DFSEP DIRFILESEP DLBASE EXPORT_LIST FULLEXT HAS_LINK_CODE INST_ARCHAUTODIR INST_ARCHLIBDIR INST_AUTODIR
  INST_BOOT INST_DYNAMIC INST_LIBDIR INST_STATIC LD_RUN_PATH MAKEMAKER MAKE_APERL_FILE MAN1SECTION MAN3SECTION
  MM_REVISION MM_Unix_VERSION MM_VERSION MODMAKE MODMAKE_LIB NAME_SYM O_FILES PARENT_NAME PERLTYPE PERL_ARCHIVE
  PERL_ARCHIVEDEP PERL_ARCHIVE_AFTER PERL_ARCHLIBDEP PERL_INC PERL_INCDEP PERL_MALLOC_DEF RESULT SKIPHASH
  VERSION_IS_OBJECT VERSION_MACRO XSUBPP XS_DEFINE_VERSION XS_VERSIONS XS_VERSION_MACRO`>;

export type ToolName = Words<`SHELL CHMOD CP MV NOOP NOECHO RM_F RM_RF TEST_F TEST_S TOUCH UMASK_NULL DEV_NULL MKPATH
  EQUALIZE_TIMESTAMP FALSE TRUE ECHO ECHO_N UNINST VERBINST MOD_INSTALL DOC_INSTALL UNINSTALL WARN_IF_OLD_PACKLIST
  MACROSTART MACROEND USEMAKEFILE FIXIN CP_NONEMPTY`>;

export type ReleaseToolName =
  Words<'TAR TARFLAGS ZIP ZIPFLAGS COMPRESS SUFFIX SHAR PREOP POSTOP TO_UNIX CI RCS_LABEL DIST_CP DIST_DEFAULT'>;

export type AttributeName = DocumentedName | DerivedName | ToolName | ReleaseToolName | `DEST${InstallFolder}`;

export function upperCase<Text extends string>(text: Text): Uppercase<Text> {
  return text.toUpperCase() as Uppercase<Text>;
}

export function namesOf<Name extends string>(table: Readonly<Record<Name, unknown>>): Name[] {
  return Object.keys(table) as Name[];
}

// Macros that the generated C needs and an older perl may lack. They keep xsubpp's names, which XS files also use.
export const PRELUDE: string = `
#ifndef PERL_UNUSED_VAR
#  define PERL_UNUSED_VAR(var) ((void)sizeof(var))
#endif
#ifndef dVAR
#  define dVAR dNOOP
#endif

#ifndef PERL_VERSION_DECIMAL
#  define PERL_VERSION_DECIMAL(r,v,s) ((r) * 1000000 + (v) * 1000 + (s))
#endif
#ifndef PERL_DECIMAL_VERSION
#  define PERL_DECIMAL_VERSION PERL_VERSION_DECIMAL(PERL_REVISION, PERL_VERSION, PERL_SUBVERSION)
#endif
#ifndef PERL_VERSION_GE
#  define PERL_VERSION_GE(r,v,s) (PERL_DECIMAL_VERSION >= PERL_VERSION_DECIMAL(r,v,s))
#endif
#ifndef PERL_VERSION_LE
#  define PERL_VERSION_LE(r,v,s) (PERL_DECIMAL_VERSION <= PERL_VERSION_DECIMAL(r,v,s))
#endif

#ifndef XS_EXTERNAL
#  define XS_EXTERNAL(name) XS(name)
#endif
#ifndef XS_INTERNAL
#  define XS_INTERNAL(name) static void name(pTHX_ CV *cv)
#endif

#if !defined(PERL_ARGS_ASSERT_CROAK_XS_USAGE) && !defined(croak_xs_usage)
#  define croak_xs_usage(cv, params) \\
    Perl_croak_nocontext("Usage: %s::%s(%s)", HvNAME(GvSTASH(CvGV(cv))), GvNAME(CvGV(cv)), params)
#endif

#undef newXSproto_portable
#ifdef newXS_flags
#  define newXSproto_portable(name, c_impl, file, proto) newXS_flags(name, c_impl, file, proto, 0)
#else
#  define newXSproto_portable(name, c_impl, file, proto) \\
    (PL_Sv = (SV *)newXS(name, c_impl, file), sv_setpv(PL_Sv, proto), (CV *)PL_Sv)
#endif

#undef newXS_deffile
#ifdef dXSBOOTARGSXSAPIVERCHK
#  define newXS_deffile(a,b) Perl_newXS_deffile(aTHX_ a,b)
#else
#  define newXS_deffile(a,b) Perl_newXS(aTHX_ a,b,file)
#endif
`;

/** Defines XS_EUPXS, which declares each XSUB. PERL_EUPXS_ALWAYS_EXPORT and _NEVER_EXPORT override `exported`. */
export function linkageMacro(exported: boolean): string {
  const condition = `defined(PERL_EUPXS_ALWAYS_EXPORT)${exported ? ' || !defined(PERL_EUPXS_NEVER_EXPORT)' : ''}`;
  return `#undef XS_EUPXS
#if ${condition}
#  define XS_EUPXS(name) XS_EXTERNAL(name)
#else
#  define XS_EUPXS(name) XS_INTERNAL(name)
#endif
`;
}

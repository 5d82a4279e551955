/** The Makefile's sections, in order. Authors override them by these names. */
export const SECTIONS =
  `post_initialize const_config constants platform_constants tool_autosplit tool_xsubpp tools_other
  makemakerdflt dist macro depend cflags const_loadlibs const_cccmd post_constants pasthru special_targets c_o xs_c
  xs_o top_targets blibdirs linkext dlsyms dynamic_bs dynamic dynamic_lib static static_lib manifypods processPL
  installbin subdirs clean_subdirs clean realclean_subdirs realclean metafile signature dist_basics dist_core distdir
  dist_test dist_ci distmeta distsignature install force perldepend makefile staticmake test ppd pm_to_blib
  selfdocument postamble`.split(/\s+/);

package Modmake::Methods;

# Defines MakeMaker's methods, each in the class where authors look for it, as calls to
# src/makemaker/methods.ts. A test keeps the two lists the same.
use strict;

our %IN_CLASS = (
    'ExtUtils::MM_Any' => [
        qw(
          POD2MAN_macro blibdirs_target can_dep_space can_load_xs can_redirect_error can_run clean
          clean_subdirs_target dir_target dist_test distdir distmeta_target distsignature_target dynamic echo
          escape_all_dollarsigns escape_dollarsigns extra_clean_files find_tests find_tests_recursive
          find_tests_recursive_in init_ABSTRACT init_INST init_INSTALL init_INSTALL_from_INSTALL_BASE
          init_INSTALL_from_PREFIX init_MAKE init_VERSION init_others installvars is_make_type libscan make
          make_type makemakerdflt_target maketext_filter manifypods manifypods_target metafile_target mymeta
          os_flavor_is post_constants post_initialize postamble quote_dep realclean realclean_subdirs_target
          signature_target special_targets split_command stashmeta test_via_harness test_via_script tool_autosplit
          tools_other wraplist write_mymeta arch_check _xs_list_basenames metafile_data metafile_file
          xs_dlsyms_arg xs_dlsyms_ext xs_dlsyms_extra xs_dlsyms_iterator xs_make_dlsyms
          )
    ],
    'ExtUtils::MM_Unix' => [
        qw(
          all_target c_o cd cflags const_cccmd const_config const_loadlibs constants depend dist dist_basics dist_ci
          dep_constants tool_xsubpp_emit dist_core dist_target dlsyms dynamic_bs dynamic_lib escape_newlines exescan extliblist fixin force
          guess_name has_link_code init_DEST init_DIRFILESEP init_MAN1PODS init_MAN3PODS init_MANPODS init_PERL
          init_PERM init_PM init_dirscan init_dist init_linker init_main init_platform init_tools init_xs install
          installbin linkext lsdir macro makeaperl makefile max_exec_len maybe_command needs_linking oneliner
          os_flavor parse_abstract parse_version pasthru perl_script perldepend platform_constants pm_to_blib ppd
          processPL quote_literal quote_paren replace_manpage_separator shdist_target static static_lib
          static_lib_pure_cmd staticmake subdir_x subdirs tardist_target tarfile_target test
          tool_xsubpp top_targets uutardist_target xs_c xs_cpp xs_dynamic_lib_macros xs_make_dynamic_lib
          xs_make_static_lib xs_o xs_obj_opt zipdist_target zipfile_target _has_pod dbgoutflag find_perl init_lib2arch
          prefixify specify_shell static_lib_closures static_lib_fixtures writedoc xs_static_lib_is_xs
          )
    ],
    'ExtUtils::MakeMaker' => [
        qw(
          check_hints check_manifest eval_in_subdirs eval_in_x flush parse_args selfdocument skipcheck
          _installed_file_for_module
          )
    ],
);

# These methods do not read the object, so the object is not sent with the call.
our %STATELESS = map { $_ => 1 } qw(
  check_attributes escape_all_dollarsigns escape_dollarsigns escape_newlines exescan libscan lsdir maketext_filter
  maybe_command neatvalue oneliner perl_script quote_dep quote_literal quote_paren replace_manpage_separator wraplist
);

# In scalar context these give a count.
my %RETURNS_ARRAY = map { $_ => 1 } qw(echo split_command);

my %own;

# IPC::Cmd calls maybe_command for each compile under a Build script. That is not worth starting Node for.
my %in_perl = $0 =~ /\bBuild(?:\.PL)?\z/ ? ( maybe_command => sub { -x $_[1] && !-d _ ? $_[1] : () } ) : ();

# A share folder's rule calls quote_literal twice for each file, so the usual case is handled without a bridge call.
$in_perl{quote_literal} = sub {
    return "'$_[1]'" if @_ == 2 && defined $_[1] && $_[1] !~ /'|\$(?!\()|[^\x00-\x7f]/;
    my $self = shift;
    return ( Modmake::Object::forward( $self, 'quote_literal', @_ ) )[0];
};

for my $class ( keys %IN_CLASS ) {
    for my $method ( @{ $IN_CLASS{$class} } ) {
        no strict 'refs';
        $own{$method} = $in_perl{$method} || sub {
            my $self   = shift;
            my @values = Modmake::Object::forward( $self, $method, @_ );
            return wantarray || $RETURNS_ARRAY{$method} ? @values : $values[-1];
        };
        *{"${class}::$method"} = $own{$method} unless defined &{"${class}::$method"};
    }
}

sub overridden {
    my ($self) = @_;
    return [] if ref $self eq 'HASH';
    my @replaced = grep { ( UNIVERSAL::can( $self, $_ ) || $own{$_} ) != $own{$_} } keys %own;
    my @added    = grep { !$own{$_} && UNIVERSAL::can( $self, $_ ) } @ExtUtils::MakeMaker::MM_Sections;
    return [ @replaced, @added ];
}

1;

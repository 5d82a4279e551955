package ExtUtils::MakeMaker;

# modmake's replacement for ExtUtils::MakeMaker. The work is done in TypeScript (src/makemaker).
use strict;

# The level of MakeMaker's interface that modmake implements.
our $VERSION  = '7.78';
our $Revision = 77800;
our $Verbose  = 0;
our $Filename = __FILE__;

# Authors edit this list and @Overridable. A test checks the sections against src/makemaker/sections/section-names.ts.
our @MM_Sections = qw(
  post_initialize const_config constants platform_constants tool_autosplit tool_xsubpp tools_other makemakerdflt dist
  macro depend cflags const_loadlibs const_cccmd post_constants pasthru special_targets c_o xs_c xs_o top_targets
  blibdirs linkext dlsyms dynamic_bs dynamic dynamic_lib static static_lib manifypods processPL installbin subdirs
  clean_subdirs clean realclean_subdirs realclean metafile signature dist_basics dist_core distdir dist_test dist_ci
  distmeta distsignature install force perldepend makefile staticmake test ppd pm_to_blib selfdocument postamble
);

# A sub in MY that is not listed here is ignored. Many Makefile.PLs have such a sub, and would not build if it ran.
our @Overridable = (
    qw(
      init_DEST init_DIRFILESEP init_INST init_INSTALL init_MANPODS init_PERL init_PM init_VERSION init_dirscan
      init_dist init_linker init_xs libscan makeaperl needs_linking subdir_x test_via_harness test_via_script
      ),
    grep { $_ ne 'pm_to_blib' && $_ ne 'selfdocument' } @MM_Sections
);

require Modmake::Attributes;
our %Recognized_Att_Keys = map { $_ => 1 } @Modmake::Attributes::NAMES, @MM_Sections;

require Exporter;
our @ISA       = qw(Exporter);
our @EXPORT    = qw(WriteMakefile $Verbose prompt os_unsupported);
our @EXPORT_OK =
  qw($VERSION neatvalue mkbootstrap mksymlists WriteEmptyMakefile open_for_writing write_file_via_tmp _sprintf562);

require Modmake::Implied;
require Modmake::Object;
require ExtUtils::MM;
require ExtUtils::MY;

# Under `perl Makefile.PL`, Node loads while the rest of the script runs.
Modmake::Bridge::connect() if $0 =~ /\bMakefile\.PL\z/;

# Handles the default import itself, because Exporter would load Exporter::Heavy just to export $Verbose.
sub import {
    goto &Exporter::import if @_ > 1 || $_[0] ne __PACKAGE__;
    my $caller = caller;
    no strict 'refs';
    *{"${caller}::$_"}      = \&$_ for grep { !/^\$/ } @EXPORT;
    *{"${caller}::Verbose"} = \$Verbose;
    return;
}

sub WriteMakefile {
    Carp::croak('WriteMakefile: Need even number of args') if @_ % 2;
    my %attributes = @_;
    my $wants_object = defined wantarray;

    # Unless the author has replaced `new`, one bridge call does everything.
    return Modmake::Object::construct( \%attributes, { write => 1, discard => !$wants_object } ) if MM->can('new') == \&new;
    Modmake::Object::forward( __PACKAGE__, 'check_attributes', \%attributes );
    my $self = MM->new( \%attributes );
    $self->flush;
    return $self;
}

sub WriteEmptyMakefile {
    Carp::croak('WriteEmptyMakefile: Need an even number of args') if @_ % 2;
    my $self = MM->new( { DIR => [], @_ } );
    Modmake::Object::forward( $self, 'flush_empty' );
    return 1;
}

sub new {
    my ( undef, $self ) = @_;
    return Modmake::Object::construct( $self || {}, {} );
}

my ( %times_unanswered, $input_is_silent );

# Under a modmake command the user cannot see the question, so waiting on an open but silent pipe has a time limit.
sub _has_no_answer {
    return eof STDIN unless $ENV{MODMAKE_ANSWER_WAIT};
    return 1 if $input_is_silent;
    local $@;
    local $SIG{ALRM} = sub { $input_is_silent = 1; die "silent\n" };
    local $SIG{__DIE__};
    my $old_alarm = alarm $ENV{MODMAKE_ANSWER_WAIT};
    my $has_answer = eval { !eof STDIN };
    alarm $old_alarm;
    return !$has_answer;
}

sub prompt ($;$) {
    my ( $question, $default ) = @_;
    Carp::confess('prompt function called without an argument') unless defined $question;
    local ( $|, $\ ) = 1;
    print $question, ' ', defined $default ? "[$default] " : ' ';
    $default = '' unless defined $default;

    my $at_terminal = -t STDIN && ( -t STDOUT || !( -f STDOUT || -c STDOUT ) );
    if ( $ENV{PERL_MM_USE_DEFAULT} || !$at_terminal && _has_no_answer() ) {
        die qq{\nmodmake: "$question" is asked again and again, and its default answer is not accepted.\n}
          . "  hint: answer it at a terminal, or pipe the answers in\n"
          if ++$times_unanswered{$question} > 500;
        print "$default\n";
        return $default;
    }
    my $answer = <STDIN>;
    print "\n" unless defined $answer;
    $answer = '' unless defined $answer;
    $answer =~ s/\r?\n\z//;
    return length $answer ? $answer : $default;
}

# Some Makefile.PLs call this before they pass a version range.
sub _has_cpan_meta_requirements { 1 }

# The classes for other systems import this, and a Makefile.PL may load one of them on any system.
sub _sprintf562 { sprintf shift, @_ }

sub os_unsupported { die "OS unsupported\n" }

sub neatvalue { ( Modmake::Object::forward( __PACKAGE__, 'neatvalue', $_[0] ) )[0] }

sub mkbootstrap { die "mkbootstrap is no longer part of MakeMaker: use Mkbootstrap from ExtUtils::Mkbootstrap\n" }

sub mksymlists { die "mksymlists is no longer part of MakeMaker: use Mksymlists from ExtUtils::Mksymlists\n" }

sub open_for_writing {
    my ($file) = @_;
    open my $handle, '>', $file or die "Unable to open $file: $!";
    return $handle;
}

sub write_file_via_tmp {
    my ( $file, $paragraphs ) = @_;
    my $handle = open_for_writing("$file.tmp");
    print {$handle} map { "$_\n" } @$paragraphs;
    close $handle and rename "$file.tmp", $file or die "Unable to write $file: $!";
    return;
}

1;

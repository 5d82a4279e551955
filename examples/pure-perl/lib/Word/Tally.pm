package Word::Tally;

use strict;
use warnings;
use Exporter 'import';

our $VERSION   = '1.00';
our @EXPORT_OK = ('tally');

sub tally {
    my ($text) = @_;
    my %count;
    $count{ lc $_ }++ for $text =~ /\w+/g;
    return \%count;
}

1;

__END__

=head1 NAME

Word::Tally - count the words in a text

=head1 SYNOPSIS

    use Word::Tally 'tally';
    print tally('To be or not to be')->{to}, "\n";    # 2

=head1 FUNCTIONS

=head2 tally

Takes a text and returns a hash of its words, in lower case, with their counts.

=cut

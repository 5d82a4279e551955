#define PERL_NO_GET_CONTEXT
#include "EXTERN.h"
#include "perl.h"
#include "XSUB.h"

#include "running.h"

MODULE = Running::Stats    PACKAGE = Running::Stats    PREFIX = running_

PROTOTYPES: DISABLE

running *
new(class_name)
        const char *class_name
    CODE:
        RETVAL = running_new();
        if (!RETVAL)
            croak("out of memory");
    OUTPUT:
        RETVAL

# An XSUB with no body calls the C function of the same name. PREFIX takes "running_" off the Perl name.

void
running_add(stats, value)
        running *stats
        double value

double
running_mean(stats)
        running *stats

double
running_deviation(stats)
        running *stats

void
DESTROY(stats)
        running *stats
    CODE:
        running_free(stats);

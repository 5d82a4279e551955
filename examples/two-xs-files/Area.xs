#define PERL_NO_GET_CONTEXT
#include "EXTERN.h"
#include "perl.h"
#include "XSUB.h"

/* Made from the MODULE line of Round.xs. */
XS_EXTERNAL(boot_Shape__Area__Round);

MODULE = Shape::Area    PACKAGE = Shape::Area

PROTOTYPES: DISABLE

BOOT:
    /* Perl boots only the module that it loads, so this file boots the other, with the same arguments. */
    PUSHMARK(MARK);
    boot_Shape__Area__Round(aTHX_ cv);

double
rectangle(width, height)
        double width
        double height
    CODE:
        RETVAL = width * height;
    OUTPUT:
        RETVAL

#define PERL_NO_GET_CONTEXT
#include "EXTERN.h"
#include "perl.h"
#include "XSUB.h"

MODULE = Hello::World    PACKAGE = Hello::World

PROTOTYPES: DISABLE

SV *
greet(name)
        SV *name
    CODE:
        RETVAL = newSVpvf("Hello, %" SVf "!", SVfARG(name));
    OUTPUT:
        RETVAL

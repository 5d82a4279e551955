#define PERL_NO_GET_CONTEXT
#include "EXTERN.h"
#include "perl.h"
#include "XSUB.h"

MODULE = Shape::Area::Round    PACKAGE = Shape::Area::Round

PROTOTYPES: DISABLE

double
circle(radius)
        double radius
    CODE:
        RETVAL = M_PI * radius * radius;
    OUTPUT:
        RETVAL

/* Plain C that knows nothing of Perl. */
#include <math.h>
#include <stdlib.h>

#include "running.h"

struct running {
    unsigned long count;
    double mean;
    double squared_distances;
};

running *running_new(void) {
    return calloc(1, sizeof(running));
}

void running_free(running *stats) {
    free(stats);
}

/* Welford's method, which stays accurate when the numbers are large and close. */
void running_add(running *stats, double value) {
    double distance = value - stats->mean;
    stats->count++;
    stats->mean += distance / stats->count;
    stats->squared_distances += distance * (value - stats->mean);
}

double running_mean(const running *stats) {
    return stats->mean;
}

double running_deviation(const running *stats) {
    return stats->count ? sqrt(stats->squared_distances / stats->count) : 0;
}

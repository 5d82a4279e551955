#ifndef RUNNING_H
#define RUNNING_H

typedef struct running running;

/* NULL if there is no memory. */
running *running_new(void);
void running_free(running *stats);
void running_add(running *stats, double value);
double running_mean(const running *stats);
double running_deviation(const running *stats);

#endif

/* Finding the word that somebody meant to type. */
#pragma once

#include <stddef.h>

/* Set `typed`, zero the rest, and offer every candidate. */
struct suggestion {
	const char *typed;
	const char *best; /* NULL while nothing is near enough */
	size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);

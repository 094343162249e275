/* The responder's side of what objctl/service.h describes. */
#pragma once

#include <objctl/error.h>

struct supervision {
	int report; /* where a failure is told: the supervisor's pipe at first, if there is one */
	uint64_t reloads;
	uint64_t restarts;
};

/* Call first of all: it makes standard error the log. */
void supervision_init(struct supervision *supervision);
/* Tells the supervisor, or systemd, that requests are answered. */
void supervision_ready(struct supervision *supervision);
/* Says why the program is about to exit. */
void supervision_fail(const struct supervision *supervision, const struct error *failure);

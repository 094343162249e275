/* What a test that is linked with faults.c can ask it. */
#pragma once

#include <stdbool.h>

enum call_class {
	CALL_CHANGES,
	CALL_READS,
	CALL_ALLOCATES,
	CALL_CLASSES,
};

/* How many such calls this process has made while FAULT_AT was set. */
long faults_seen(enum call_class class);
/* Whether it has failed one. */
bool faults_struck(void);

/*
 * Makes storage calls fail, in the programs that are built for tests.
 *
 *   FAULT_AT=N     the Nth call that changes something (counted from 1)
 *   FAULT=KIND     "die" (SIGKILL, the default), "EIO" or "ENOSPC"
 *   FAULT_CALL=F   count only calls of this wrapper, such as sys_fdatasync
 *   FAULT_READS=1  count calls that only read, too
 *   FAULT_STAYS=1  fail every later call as well
 *   FAULT_NOTE=F   write the name of the failed call to this file
 */
#include "base/sys.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static atomic_long calls;

static bool counts(const char *call, bool changes)
{
	const char *only = getenv("FAULT_CALL");

	return only ? strcmp(only, call) == 0 : changes || getenv("FAULT_READS");
}

static void note(const char *call)
{
	const char *path = getenv("FAULT_NOTE");
	FILE *file = path ? fopen(path, "we") : NULL;

	if (file) {
		(void)fprintf(file, "%s\n", call);
		(void)fclose(file);
	}
}

int sys_fault(const char *call, bool changes)
{
	const char *at = getenv("FAULT_AT");
	const char *kind = getenv("FAULT");

	if (!at || !counts(call, changes))
		return 0;
	long past = atomic_fetch_add(&calls, 1) + 1 - strtol(at, NULL, 10);

	if (past < 0 || (past > 0 && !getenv("FAULT_STAYS")))
		return 0;
	note(call);
	if (!kind || strcmp(kind, "die") == 0)
		(void)raise(SIGKILL);
	return kind && strcmp(kind, "ENOSPC") == 0 ? ENOSPC : EIO;
}

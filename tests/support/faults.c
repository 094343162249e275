/*
 * Makes storage calls fail, SQLite's writes included, in the programs that are built for tests.
 *
 *   FAULT_AT=N     the Nth call that changes something (counted from 1)
 *   FAULT=KIND     "die" (SIGKILL, the default), "EIO" or "ENOSPC"
 *   FAULT_CALL=F   count only calls of this wrapper, such as sys_fdatasync
 *   FAULT_READS=1  count calls that only read, and allocations ("malloc"), too
 *   FAULT_STAYS=1  fail every later call as well
 *   FAULT_NOTE=F   write the name of the failed call to this file
 */
#include "base/sys.h"

#include <errno.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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

static ssize_t write_for_sqlite(int fd, const void *bytes, size_t size, off_t offset)
{
	return sys_faulted("sqlite_write", true) ? -1 : pwrite(fd, bytes, size, offset);
}

static int truncate_for_sqlite(int fd, off_t size)
{
	return sys_faulted("sqlite_truncate", true) ? -1 : ftruncate(fd, size);
}

__attribute__((constructor)) static void intercept_sqlite(void)
{
	sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);

	vfs->xSetSystemCall(vfs, "pwrite64", (sqlite3_syscall_ptr)write_for_sqlite);
	vfs->xSetSystemCall(vfs, "ftruncate", (sqlite3_syscall_ptr)truncate_for_sqlite);
}

/* The linker sends the project's own allocations here. */
#define WRAP(name, parameters, arguments)                                             \
	void *__real_##name parameters;                                               \
	void *__wrap_##name parameters;                                               \
	void *__wrap_##name parameters                                                \
	{                                                                             \
		return sys_faulted("malloc", false) ? NULL : __real_##name arguments; \
	}

// NOLINTBEGIN(readability-identifier-naming,bugprone-macro-parentheses)
WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *memory, size_t size), (memory, size))
WRAP(aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(strdup, (const char *text), (text))
// NOLINTEND(readability-identifier-naming,bugprone-macro-parentheses)

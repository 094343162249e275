/*
 * Makes storage calls and allocations fail, SQLite's included, in the programs that are built
 * for tests.
 *
 *   FAULT_AT=N     the Nth call that changes something (counted from 1)
 *   FAULT=KIND     "die" (SIGKILL, the default), "EIO", "ENOSPC" or "ENOMEM"
 *   FAULT_CALL=F   count only calls of this wrapper, such as sys_fdatasync or malloc
 *   FAULT_READS=1  count the calls that only read instead
 *   FAULT_STAYS=1  fail every later call that is counted as well
 *   FAULT_NOTE=F   write the name of the failed call to this file
 *   FAULT_JITTER=1 pause at one call in eight, so that threads overtake each other anywhere
 */
#include "faults.h"

#include "base/sys.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static atomic_long calls;
static atomic_long seen[CALL_CLASSES];
static atomic_bool struck;

long faults_seen(enum call_class class)
{
	return seen[class];
}

bool faults_struck(void)
{
	return struck;
}

static bool counts(const char *call, bool changes)
{
	const char *only = getenv("FAULT_CALL");
	enum call_class class = changes ? CALL_CHANGES : CALL_READS;

	if (strcmp(call, "malloc") == 0)
		class = CALL_ALLOCATES;
	seen[class]++;
	if (only)
		return strcmp(only, call) == 0;
	return class == (getenv("FAULT_READS") ? CALL_READS : CALL_CHANGES);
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

static int strike(void)
{
	const char *kind = getenv("FAULT");

	struck = true;
	if (!kind || strcmp(kind, "die") == 0)
		return raise(SIGKILL);
	if (strcmp(kind, "ENOMEM") == 0)
		return ENOMEM;
	return strcmp(kind, "ENOSPC") == 0 ? ENOSPC : EIO;
}

static void jitter(void)
{
	static _Thread_local uint64_t dice;

	dice = dice * 6364136223846793005U + (uint64_t)gettid() * 2 + 1;
	if (dice >> 61 == 0)
		usleep(dice >> 32 & 127);
}

int sys_fault(const char *call, bool changes)
{
	const char *at = getenv("FAULT_AT");

	if (getenv("FAULT_JITTER") && strcmp(call, "malloc") != 0)
		jitter();
	if (!at || !counts(call, changes))
		return 0;
	long past = atomic_fetch_add(&calls, 1) + 1 - strtol(at, NULL, 10);

	if (past < 0 || (past > 0 && !getenv("FAULT_STAYS")))
		return 0;
	if (past == 0)
		note(call);
	return strike();
}

static int open_for_sqlite(const char *path, int flags, int mode)
{
	return sys_faulted("sqlite_open", flags & O_CREAT) ? -1 : open(path, flags, mode);
}

/* It cannot fail, but ThreadSanitizer must see the end of a descriptor whose start it saw. */
static int close_for_sqlite(int fd)
{
	return close(fd);
}

static ssize_t read_for_sqlite(int fd, void *out, size_t size, off_t offset)
{
	return sys_faulted("sqlite_read", false) ? -1 : pread(fd, out, size, offset);
}

static ssize_t write_for_sqlite(int fd, const void *bytes, size_t size, off_t offset)
{
	return sys_faulted("sqlite_write", true) ? -1 : pwrite(fd, bytes, size, offset);
}

static int truncate_for_sqlite(int fd, off_t size)
{
	return sys_faulted("sqlite_truncate", true) ? -1 : ftruncate(fd, size);
}

static int unlink_for_sqlite(const char *path)
{
	return sys_faulted("sqlite_unlink", true) ? -1 : unlink(path);
}

/* SQLite's table of system calls has no sync, so each kind of file gets methods of its own. */
static struct file_kind {
	sqlite3_io_methods methods;
	const sqlite3_io_methods *real;
} file_kinds[4];

static sqlite3_vfs real_vfs;
static sqlite3_mem_methods real_memory;

static int sync_for_sqlite(sqlite3_file *file, int flags)
{
	const struct file_kind *kind = (const struct file_kind *)file->pMethods;

	return sys_faulted("sqlite_sync", true) ? SQLITE_IOERR_FSYNC
						: kind->real->xSync(file, flags);
}

static const sqlite3_io_methods *methods_like(const sqlite3_io_methods *real)
{
	static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
	struct file_kind *kind = file_kinds;

	pthread_mutex_lock(&mutex);
	while (kind->real && kind->real != real)
		if (++kind == file_kinds + COUNT_OF(file_kinds))
			abort();
	if (!kind->real) {
		*kind = (struct file_kind){*real, real};
		kind->methods.xSync = sync_for_sqlite;
	}
	pthread_mutex_unlock(&mutex);
	return &kind->methods;
}

static int open_sqlite_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags,
			    int *granted)
{
	int status = real_vfs.xOpen(vfs, name, file, flags, granted);

	if (status == SQLITE_OK)
		file->pMethods = methods_like(file->pMethods);
	return status;
}

static void *allocate_for_sqlite(int size)
{
	return sys_faulted("malloc", false) ? NULL : real_memory.xMalloc(size);
}

static void *reallocate_for_sqlite(void *memory, int size)
{
	return sys_faulted("malloc", false) ? NULL : real_memory.xRealloc(memory, size);
}

static void intercept_sqlite_memory(void)
{
	sqlite3_config(SQLITE_CONFIG_GETMALLOC, &real_memory);
	sqlite3_mem_methods memory = real_memory;

	memory.xMalloc = allocate_for_sqlite;
	memory.xRealloc = reallocate_for_sqlite;
	sqlite3_config(SQLITE_CONFIG_MALLOC, &memory);
}

__attribute__((constructor)) static void intercept_sqlite(void)
{
	intercept_sqlite_memory();
	sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);

	real_vfs = *vfs;
	vfs->xOpen = open_sqlite_file;
	vfs->xSetSystemCall(vfs, "open", (sqlite3_syscall_ptr)open_for_sqlite);
	vfs->xSetSystemCall(vfs, "close", (sqlite3_syscall_ptr)close_for_sqlite);
	vfs->xSetSystemCall(vfs, "pread64", (sqlite3_syscall_ptr)read_for_sqlite);
	vfs->xSetSystemCall(vfs, "pwrite64", (sqlite3_syscall_ptr)write_for_sqlite);
	vfs->xSetSystemCall(vfs, "ftruncate", (sqlite3_syscall_ptr)truncate_for_sqlite);
	vfs->xSetSystemCall(vfs, "unlink", (sqlite3_syscall_ptr)unlink_for_sqlite);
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

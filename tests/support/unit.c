#include "support/unit.h"

#include <errno.h>
#include <ftw.h>
#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define TEST_SECONDS_MAX 120

struct error unit_error;

static struct unit_test *tests;
static struct unit_test **last = &tests;

void unit_register(struct unit_test *test)
{
	*last = test;
	last = &test->next;
}

void unit_fail(const char *where, const char *format, ...)
{
	va_list arguments;

	printf("# %s ", where);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\n");
	fflush(stdout);
	_exit(EXIT_FAILURE);
}

void unit_check_number(const char *where, int64_t actual, int64_t expected)
{
	if (actual != expected)
		unit_fail(where, "is %" PRId64 ", not %" PRId64, actual, expected);
}

void unit_check_text(const char *where, const char *actual, const char *expected)
{
	if (actual && expected ? strcmp(actual, expected) != 0 : actual != expected)
		unit_fail(where, "is '%s', not '%s'", actual ? actual : "NULL",
			  expected ? expected : "NULL");
}

void unit_check_contains(const char *where, const char *actual, const char *part)
{
	if (!actual || !strstr(actual, part))
		unit_fail(where, "is '%s', which lacks '%s'", actual ? actual : "NULL", part);
}

void unit_check_fails(const char *where, int64_t result, enum error_code code)
{
	if (result != -1)
		unit_fail(where, "returned %" PRId64 ", not -1", result);
	if (unit_error.code != code)
		unit_fail(where, "failed with code %d, not %d: %s", unit_error.code, code,
			  unit_error.message);
}

void unit_write_file(const char *path, const void *bytes, size_t length)
{
	char folder[PATH_MAX];

	for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		snprintf(folder, sizeof(folder), "%.*s", (int)(slash - path), path);
		CHECK(mkdir(folder, 0777) == 0 || errno == EEXIST);
	}

	FILE *file = fopen(path, "we");

	CHECK(file && fwrite(bytes, 1, length, file) == length && fclose(file) == 0);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status;
	(void)kind;
	(void)walk;
	return remove(path);
}

static bool passes(const struct unit_test *test)
{
	const char *parent = getenv("TMPDIR");
	char folder[PATH_MAX];
	int status;

	snprintf(folder, sizeof(folder), "%s/objctl-unit-XXXXXX", parent ? parent : "/tmp");
	CHECK(mkdtemp(folder));
	fflush(stdout);

	pid_t child = fork();

	if (child == 0) {
		/* The long runs that a variable asks for take as long as they take. */
		alarm(getenv("UNIT_UNHURRIED") ? 0 : TEST_SECONDS_MAX);
		CHECK(chdir(folder) == 0);
		test->run();
		exit(EXIT_SUCCESS);
	}
	CHECK(child > 0 && waitpid(child, &status, 0) == child);
	if (WIFSIGNALED(status))
		printf("# %s\n", strsignal(WTERMSIG(status)));
	CHECK(nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS) == 0);
	return status == 0;
}

int main(int argc, char **argv)
{
	int count = 0;
	int failed = 0;

	for (const struct unit_test *test = tests; test; test = test->next) {
		if (argc > 1 && !strstr(test->name, argv[1]))
			continue;

		bool passed = passes(test);

		failed += !passed;
		printf("%s %d %s\n", passed ? "ok" : "not ok", ++count, test->name);
	}
	printf("1..%d\n", count);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

#include "support/unit.h"

#include <ftw.h>
#include <limits.h>
#include <objctl/text.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#define TEST_SECONDS_MAX 120

static struct unit_test *tests;
static struct unit_test **last = &tests;
static char context[1024];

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
	if (*context)
		printf("# in: %s\n", context);
	fflush(stdout);
	_exit(EXIT_FAILURE);
}

void unit_context(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(context, sizeof(context), format, arguments);
	va_end(arguments);
}

uint64_t unit_setting(const char *name, uint64_t fallback)
{
	const char *text = getenv(name);

	if (text && !number_parse(text, &fallback))
		unit_fail(name, "must be a number, not '%s'", text);
	return fallback;
}

unsigned unit_roll(uint64_t *dice, unsigned sides)
{
	*dice = *dice * 6364136223846793005U + 1442695040888963407U;
	return (unsigned)(*dice >> 33) % sides;
}

void unit_check_leaks(void)
{
#ifdef __SANITIZE_ADDRESS__
	CHECK(__lsan_do_recoverable_leak_check() == 0);
#endif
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

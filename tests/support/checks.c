/* What unit.h offers to a test. Whatever runs the tests brings unit_fail. */
#include "support/unit.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

struct error unit_error;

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
